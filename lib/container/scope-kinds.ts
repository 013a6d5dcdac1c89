import type { Bean } from '../deployment/model.js';

export const isSingleton = ({ scope }: Bean): boolean => scope === 'singleton' || scope === 'application';

/** It has one instance for the whole application, which a singleton that Nest has bound to a request has not. */
export const isShared = (bean: Bean): boolean => isSingleton(bean) && !bean.requestBound;

/** Whoever asks for it gets a new object, and owns that. */
export const isOwned = ({ scope }: Bean): boolean => scope === 'dependent' || scope === 'transient';

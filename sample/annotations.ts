import {
  Alternative,
  defineInterceptorBinding,
  defineQualifier,
  defineStereotype,
  Named,
  RequestScoped,
  Transactional,
} from 'nestjs-cdi';

/** Needs a known user, with the role if one is given. The role is data for the interceptor, so it is nonbinding. */
export const Secure = defineInterceptorBinding<{ role?: 'staff' }>('Secure', { nonbinding: ['role'] });

/** Leaves a record of who called it, and how that ended. */
export const Audited = defineInterceptorBinding('Audited');

/** Marks the event that something has changed. */
export const Updated = defineQualifier('Updated');

/** Stands in for a real bean wherever a descriptor selects this stereotype. */
export const Mock = defineStereotype('Mock', [Alternative()]);

/** One thing that a user does, completely or not at all. */
export const Action = defineStereotype('Action', [RequestScoped(), Named(), Secure(), Audited(), Transactional()]);

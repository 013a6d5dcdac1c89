import { Scope } from '@nestjs/common';
import { ApplicationConfig, INQUIRER, ModuleRef, REQUEST } from '@nestjs/core';
import { isForwardReference, tokenOf, type BeanType, type Class, type Token } from '../../annotations/bean-type.js';
import { belongsToNest, type DependencySpec, type ProviderRole, type ProviderSpec } from '../../deployment/input.js';
import { NONE } from '../../helpers/collections.js';

/** How a provider is registered with Nest. */
export interface Registration {
  readonly token: Token;
  readonly role: ProviderRole;
  /** The class or the factory. A value has neither. */
  readonly maker: unknown;
  /** Present for a factory, and so for an alias. */
  readonly inject: readonly unknown[] | undefined;
  readonly isAlias: boolean;
  readonly scope: Scope | undefined;
  readonly value: unknown;
  readonly isBuilt: boolean;
  readonly override: ProviderSpec['override'];
}

/** A provider as it was when deployment read it. */
export class RegisteredProvider implements ProviderSpec {
  readonly token: Token;
  readonly role: ProviderRole;
  readonly form: ProviderSpec['form'];
  readonly recipe: unknown;
  readonly lifetime: ProviderSpec['lifetime'];
  readonly dependencies: readonly DependencySpec[];
  readonly override: ProviderSpec['override'];
  readonly alreadyBuilt: boolean;

  constructor(registration: Registration, dependenciesOfClass: (type: Class) => readonly DependencySpec[]) {
    const { token, role, maker, inject, scope, override } = registration;
    const isUsers = !belongsToNest(role);
    this.token = token;
    this.role = role;
    this.override = override;
    this.lifetime = scope === Scope.REQUEST ? 'request' : scope === Scope.TRANSIENT ? 'transient' : 'singleton';
    this.alreadyBuilt = isUsers && Boolean(maker) && registration.isBuilt;
    // Nest 11 still calls an alias that a test has overridden an alias.
    const isAlias = registration.isAlias && !override;
    const isValue = !maker || (this.alreadyBuilt && inject !== undefined && !isAlias);
    this.form = isValue ? 'value' : isAlias ? 'alias' : inject ? 'factory' : 'class';
    this.recipe = isValue ? registration.value : maker;
    this.dependencies =
      !isUsers || isValue ? NONE : inject ? dependenciesOfFactory(inject) : dependenciesOfClass(maker as Class);
  }
}

/** The role of an entry in a module's providers. */
export function roleOf(
  token: unknown,
  module: { type: Class; isNestCore: boolean },
  isEnhancer: boolean,
): ProviderRole {
  if (module.isNestCore) return token === REQUEST ? 'request' : token === INQUIRER ? 'inquirer' : 'framework';
  if (token === ModuleRef || token === ApplicationConfig) return 'framework';
  return token === module.type ? 'module' : isEnhancer ? 'enhancer' : 'provider';
}

export function dependencyOf(position: DependencySpec['position'], type: unknown, optional: boolean): DependencySpec {
  return {
    position,
    token: tokenOf(type as BeanType | undefined) ?? undefined,
    optional,
    forward: isForwardReference(type),
  };
}

function dependenciesOfFactory(inject: readonly unknown[]): DependencySpec[] {
  return Array.from(inject, (item, index) => {
    const { token, optional } = (
      typeof item === 'object' && item !== null && 'token' in item ? item : { token: item }
    ) as { token: unknown; optional?: boolean };
    return dependencyOf(index, token, optional === true);
  });
}

import { builtInTypeOf, type BuiltInType, type Token } from '../../annotations/bean-type.js';
import { Any } from '../../annotations/qualifiers.js';
import { NONE } from '../../helpers/collections.js';
import { DEFAULT_PRIORITY } from '../classes/class-model.js';
import { NO_TRAITS } from '../classes/traits.js';
import { FeaturelessBean, leaveToNest } from '../discovery/featureless-bean.js';
import { priorityOf } from '../enablement/enable.js';
import type { DependencySpec } from '../input.js';
import { locatePoint } from '../labels.js';
import type { Bean, Injection, InterceptionPlan, Point } from '../model.js';
import { inertOn, type Finding, type Report } from '../problems/problem.js';
import { ambiguous, unsatisfied } from './near-misses.js';
import { isApplicationWide, rankOf, RANKS, reasonFor, survivorsOf } from './ranking.js';
import type { Query, Resolution, Resolver } from './resolver.js';

export interface PointContext {
  readonly resolver: Resolver;
  readonly beans: readonly Bean[];
  readonly mock: ((token: Token) => unknown) | undefined;
  readonly decorateEvent: (point: Point) => InterceptionPlan | undefined;
  readonly report: Report;
}

export function allPointsOf({ points, observers, producer }: Bean): readonly Point[] {
  if (observers.length === 0 && !producer?.disposer) return points;
  return [...points, ...observers.flatMap((observer) => observer.points), ...(producer?.disposer?.points ?? [])];
}

/** The points of which there may be more to say than that Nest fills them. It builds none. */
export const disputablePointsOf = (bean: Bean): readonly Point[] => (bean.undisputed ? NONE : bean.points);

/** What the bean's own points ask for. It builds none. */
export const dependenciesOf = (bean: Bean): readonly DependencySpec[] =>
  bean.undisputed ? bean.provider.dependencies : bean.points;

export function targetsOf({ injection }: Point): readonly Bean[] {
  if (injection.kind === 'bean') return [injection.bean];
  return injection.kind === 'all' ? injection.beans : [];
}

/** Like `targetsOf`, and for a lookup the beans that it can give. */
export function possibleTargetsOf(point: Point): readonly Bean[] {
  return point.injection.kind === 'lookup' ? point.injection.beans : targetsOf(point);
}

/** A test's override of a type that no provider has as its token. It belongs to none of the user's modules, so it sees them all. */
const isBareOverride = ({ provider }: Bean): boolean => provider.override?.synthetic === true;

const isAnnotated = (bean: Bean): boolean => bean.traits !== NO_TRAITS || isBareOverride(bean);

/** Decides what each injection point gets. */
export class PointResolver {
  /** The beans that lost a point to an application-wide replacement, and the reserves that were not needed. */
  readonly displaced = new Set<Bean>();

  constructor(private readonly context: PointContext) {}

  resolveAll(bean: Bean): void {
    if (bean instanceof FeaturelessBean && bean.resolvesBy(this.undisputed)) return;
    for (const point of allPointsOf(bean)) {
      const isSimple = point.kind === 'single' && point.qualifiers.length === 0;
      if (!isSimple || !leaveToNest(point, this.undisputed(point.token, bean))) point.injection = this.resolve(point);
      if (isBareOverride(bean)) point.leftToNest = false;
      if (point.shortLived) checkShortLived(point, targetsOf(point), this.context.report);
    }
  }

  /** A short way to what `resolve` would decide for most single, unqualified points. */
  private readonly undisputed = (token: Token | undefined, { form, provider, model, archive }: Bean) => {
    if (token === undefined || token === provider.token || builtInTypeOf(token)) return undefined;
    const isOrdinary = form === 'class' && !provider.override && model.producers.length === 0;
    return isOrdinary ? this.context.resolver.undisputed(token, archive) : undefined;
  };

  private resolve(point: Point): Injection {
    const { owner, kind, token, qualifiers } = point;
    if (owner.archive.mode === 'none') return this.resolveAsNest(point);
    if (owner.model.producers.some(({ key, isStatic }) => key === point.position && !isStatic)) {
      return this.refuse(point, {
        code: 'conflicting-annotations',
        summary: `${owner.label}.${String(point.position)} is both injected and a producer.`,
        fix: 'Inject one field, and return it from a producer method.',
      });
    }
    if (token === undefined) return this.untyped(point);
    if (kind === 'delegate') return token === Object ? this.untyped(point) : { kind: 'delegate' };

    const { resolver } = this.context;
    const query: Query = {
      token,
      qualifiers,
      from: isBareOverride(owner) || owner.producer?.extension ? undefined : owner.archive,
      asker: owner.points.includes(point) ? owner : undefined,
    };
    if (kind === 'lookup') {
      const candidates = resolver.matches(query);
      return {
        kind,
        beans: [...new Set([...survivorsOf(candidates, query.from), ...resolver.resolve(query).winners])],
      };
    }
    if (kind === 'all') {
      // A composite can collect its own kind, but nothing can be built from itself.
      const matches = resolver.matches(qualifiers.length > 0 ? query : { ...query, qualifiers: [Any()] });
      const priority = (bean: Bean) => priorityOf(bean) ?? DEFAULT_PRIORITY;
      return { kind, beans: matches.filter((bean) => bean !== query.asker).sort((a, b) => priority(a) - priority(b)) };
    }
    const builtIn = builtInTypeOf(token);
    const override = builtIn && resolver.overrideOf(token);
    if (override) return { kind: 'bean', bean: override, reason: 'override' };
    const isProvided = builtIn && qualifiers.length === 0 && resolver.nestLookup(query);
    return builtIn && !isProvided ? this.builtIn(builtIn, point) : this.single(point, query);
  }

  private single(point: Point, query: Query): Injection {
    const { resolver, mock } = this.context;
    const unqualified = point.qualifiers.length === 0;
    const isErased = unqualified && query.token === Object && !resolver.nestLookup(query);
    const resolution: Resolution = isErased
      ? { winners: [], candidates: [], nestProvider: undefined }
      : resolver.resolve(query);
    const { winners, candidates, nestProvider } = resolution;
    const [winner] = winners;

    // Where Nest finds nothing and carries on, a bean with no CDI annotation must not begin to be injected.
    const keepsNestResult =
      unqualified && !nestProvider && (point.optional || mock !== undefined) && !candidates.some(isAnnotated);
    if (!winner || keepsNestResult) {
      const lacking = unqualified && !nestProvider ? resolver.followAliases(query).token : query.token;
      const value = mock?.(lacking);
      point.leftToNest = unqualified && !nestProvider;
      if (value) return { kind: 'mock', value };
      // Nest would not carry on past an alias of a missing token, so there is no result of Nest's to keep.
      if (point.optional && (!winner || lacking === query.token)) return { kind: 'absent' };
      point.leftToNest = false;
    }
    if (!winner) return isErased ? this.untyped(point) : this.missing(point, query);
    if (winners.length > 1) return this.refuse(point, ambiguous(query, winners));

    this.noteLosers(candidates, winners);
    point.leftToNest = winner === nestProvider && winner.scope !== 'dependent' && !winner.dormant;
    return { kind: 'bean', bean: winner, reason: reasonFor(winner, nestProvider, query.from) };
  }

  /** In mode `none` a point gets Nest's provider. Only if that one is gone does it get what replaced it. */
  private resolveAsNest(point: Point): Injection {
    const { token, owner } = point;
    point.leftToNest = true;
    if (token === undefined) return { kind: 'unresolved' };
    const query: Query = { token, qualifiers: point.qualifiers, from: owner.archive, asker: owner };
    const { nestProvider, winners } = this.context.resolver.resolve(query);
    if (!nestProvider) {
      const value = this.context.mock?.(this.context.resolver.followAliases(query).token);
      return value ? { kind: 'mock', value } : { kind: 'unresolved' };
    }
    if (nestProvider.disabled === undefined && !nestProvider.dormant)
      return { kind: 'bean', bean: nestProvider, reason: 'own token' };
    return winners.length === 0 && point.optional ? { kind: 'absent' } : this.single(point, query);
  }

  private builtIn(type: BuiltInType, point: Point): Injection {
    const { owner, method } = point;
    const misplaced = (summary: string, fix: string) =>
      this.refuse(point, { code: 'misplaced-annotation', summary, fix });
    switch (type) {
      case 'Event':
        return { kind: 'event', decoration: this.context.decorateEvent(point) };
      case 'Instance':
        return this.refuse(point, {
          code: 'missing-type',
          summary: 'An Instance does not know what to look up, since TypeScript erases its type argument.',
          fix: 'Write @Lookup(TheType) on it.',
        });
      case 'InjectionPoint':
        if (owner.scope === 'dependent' && owner.points.includes(point)) return { kind: 'injection-point' };
        return misplaced(
          'InjectionPoint can be injected only into a dependent bean or producer, which serves one point.',
          'Add @Dependent(), or remove the parameter.',
        );
      case 'EventMetadata':
        if (owner.observers.some(({ member }) => member.key === method)) return { kind: 'event-metadata' };
        return misplaced(
          'EventMetadata can be injected only into an observer method.',
          'Move it to a parameter of the observer.',
        );
    }
  }

  private untyped(point: Point): Injection {
    if (point.kind === 'single' && point.qualifiers.length === 0 && (point.optional || !point.owner.model.annotated)) {
      point.leftToNest = true;
      return { kind: point.optional ? 'absent' : 'unresolved' };
    }
    return this.refuse(point, {
      code: 'missing-type',
      summary:
        'An injection point has no type. TypeScript emits none for an interface or a class in a circular import, and esbuild and tsx emit none at all.',
      fix: 'Write the type: @Inject(TheType), or forwardRef(() => TheType) in a circular import. For an interface, make a token with defineType().',
    });
  }

  private missing(point: Point, query: Query): Injection {
    const { owner } = point;
    if (query.token === globalThis.Event) {
      return this.refuse(point, {
        code: 'wrong-event-import',
        summary: "This Event is JavaScript's global one, not the one that fires CDI events.",
        fix: "Add: import { Event } from 'nestjs-cdi';",
      });
    }
    const { resolver, beans } = this.context;
    // Nest 11 checks such a provider only when it is first built, so the application may well be working.
    const isCheckedLate = owner.scope === 'transient' || owner.scope === 'nest-request';
    if (isCheckedLate && !owner.model.annotated && resolver.ofType(query.token).length === 0) {
      point.leftToNest = true;
      return { kind: 'unresolved' };
    }
    return this.refuse(point, unsatisfied(query, resolver, beans));
  }

  private refuse(point: Point, finding: Finding): Injection {
    this.context.report({ ...finding, details: { 'Needed by': [locatePoint(point)], ...finding.details } });
    point.leftToNest = false;
    return { kind: 'unresolved' };
  }

  private noteLosers(candidates: readonly Bean[], winners: readonly Bean[]): void {
    if (candidates.length === winners.length && winners.every((bean) => candidates.includes(bean))) return;
    const isReplaced = winners.some((bean) => isApplicationWide(bean) || bean.provider.override);
    for (const bean of candidates) {
      if (!winners.includes(bean) && (isReplaced || rankOf(bean, undefined) === RANKS.reserve))
        this.displaced.add(bean);
    }
  }
}

function checkShortLived(point: Point, targets: readonly Bean[], report: Report): void {
  for (const { label } of targets.filter(({ scope }) => scope !== 'dependent')) {
    report({
      ...inertOn(point.owner.label),
      summary: `@TransientReference() does not destroy ${label}, which is not @Dependent().`,
      details: { At: [locatePoint(point)] },
      fix: `Remove it, or add @Dependent() to ${label}.`,
    });
  }
}

import { isAnnotation } from '../../annotations/annotation.js';
import { lineageOf, type Class, type Token } from '../../annotations/bean-type.js';
import { NONE } from '../../helpers/collections.js';
import type { ClassModel } from '../classes/class-model.js';
import type { ClassReader } from '../classes/read-class.js';
import { NO_TRAITS } from '../classes/traits.js';
import type { Archive, ProviderSpec } from '../input.js';
import type { Bean, Point } from '../model.js';
import { hasBeanDefiningAnnotation } from './bean-defining.js';
import { DEFAULT_AND_ANY, pointsOf } from './bean-facts.js';
import { labelIn } from './naming.js';

type SharedFacts = Omit<
  Bean,
  'archive' | 'provider' | 'model' | 'declared' | 'label' | 'types' | 'points' | 'undisputed'
>;

/** They are writable, so a step of `deploy` that changes one, as an exclude does, gives that bean a field of its own. */
class WithSharedFacts {}
Object.assign(WithSharedFacts.prototype, {
  form: 'class',
  role: 'bean',
  traits: NO_TRAITS,
  scope: 'singleton',
  scopeType: undefined,
  producer: undefined,
  undiscovered: undefined,
  qualifiers: DEFAULT_AND_ANY,
  name: undefined,
  observers: NONE,
  selection: undefined,
  disabled: undefined,
  specializedBy: undefined,
  interception: undefined,
  dormant: false,
  requestBound: false,
  construction: undefined,
} satisfies SharedFacts);

/**
 * Most providers are a class under its own token, with `@Injectable()` and nothing of CDI's. Such a bean is little more
 * than an entry in the index. It inherits the facts that all of its kind share, and works out the rest when it is asked.
 */
export class FeaturelessBean extends (WithSharedFacts as new () => SharedFacts) implements Bean {
  #undisputed: readonly Bean[] | undefined;
  #points: readonly Point[] | undefined;

  private constructor(
    readonly archive: Archive,
    readonly provider: ProviderSpec,
    readonly model: ClassModel,
  ) {
    super();
  }

  static of(provider: ProviderSpec, archive: Archive, classes: ClassReader): Bean | undefined {
    const { token: type, role, form, recipe, override, lifetime } = provider;
    const isListedClass = form === 'class' && role === 'provider' && type === recipe && typeof type === 'function';
    if (!isListedClass || override || lifetime !== 'singleton' || archive.mode === 'none') return undefined;
    const model = classes.read(type);
    if (model.annotated || !hasBeanDefiningAnnotation(model) || isAnnotation(type)) return undefined;
    return new FeaturelessBean(archive, provider, model);
  }

  get declared(): Class {
    return this.provider.recipe as Class;
  }

  get label(): string {
    return labelIn(this.archive, this.declared);
  }

  get types(): readonly Token[] {
    return lineageOf(this.declared);
  }

  get undisputed(): readonly Bean[] | undefined {
    return this.#undisputed;
  }

  get points(): readonly Point[] {
    if (this.#points) return this.#points;
    const points = pointsOf(this, this.provider.dependencies);
    points.forEach((point, index) => leaveToNest(point, this.#undisputed?.[index]));
    return (this.#points = points);
  }

  /** Whether `find` gives a bean for each dependency. If so, that is their resolution, and no point has been built. */
  resolvesBy(find: (token: Token | undefined, owner: Bean) => Bean | undefined): boolean {
    if (this.#points) return false;
    const targets = this.provider.dependencies.map(({ token }) => find(token, this));
    if (targets.includes(undefined)) return false;
    this.#undisputed = targets.length > 0 ? (targets as Bean[]) : NONE;
    return true;
  }
}

/** Gives a point the provider that Nest would inject, if there is one that nothing could change or rival. */
export function leaveToNest(point: Point, bean: Bean | undefined): boolean {
  if (!bean) return false;
  point.injection = { kind: 'bean', bean, reason: 'own token' };
  point.leftToNest = true;
  return true;
}

import { formatAnnotation, includesAll } from '../../annotations/annotation.js';
import { lineageOf, nameOf, type Class, type Token } from '../../annotations/bean-type.js';
import { Any, Default, formatQualified } from '../../annotations/qualifiers.js';
import { orDefault } from '../discovery/bean-facts.js';
import { isPassedOver } from '../discovery/exclusion.js';
import { locate } from '../labels.js';
import { isWrapper, type Bean } from '../model.js';
import type { Finding } from '../problems/problem.js';
import { rankOf, RANKS } from './ranking.js';
import type { Query, Resolver } from './resolver.js';

interface Miss {
  readonly line: string;
  /** Only for a bean that fits in every other way. */
  readonly fix?: string;
}

const wantedBy = ({ qualifiers, token }: Query): string => formatQualified(qualifiers, nameOf(token));

/** Says which beans came close to a query, and why each lost. */
export function unsatisfied(query: Query, resolver: Resolver, beans: readonly Bean[]): Finding {
  const misses = relatedTo(query.token, beans).flatMap((bean) =>
    bean === query.asker ? [] : missOf(bean, query, resolver),
  );
  const lookalikes = implementersOf(query, beans);
  const provide =
    nameOf(query.token) === 'Array'
      ? 'TypeScript erases the type of the elements. Write @InjectAll(TheType) to collect beans, or @Inject(token) for a provided array.'
      : `Add a provider or producer of ${wantedBy(query)} to ${query.from?.name ?? 'a module'}.`;
  const mayBeImplemented = misses.length === 0 && looksAbstract(query.token);
  const fixes = [
    lookalikes[0]?.fix,
    misses.find(({ fix }) => fix)?.fix ?? (lookalikes.length === 0 && provide),
    lookalikes.length === 0 && mayBeImplemented && fixForImplements('a provider', query.token),
  ];
  return {
    code: 'unsatisfied-dependency',
    summary: `No bean provides ${wantedBy(query)}.`,
    details: {
      Close: [...misses.toSorted((a, b) => Number(!a.fix) - Number(!b.fix)), ...lookalikes].map(({ line }) => line),
    },
    fix: fixes.filter(Boolean).join('\n'),
  };
}

/** `abstract` leaves no trace at run time, but such a class seldom has methods, and never needs `@Injectable()`. */
const looksAbstract = (token: Token): token is Class =>
  typeof token === 'function' &&
  token !== Object &&
  !Reflect.hasOwnMetadata('__injectable__', token) &&
  ownMethodNames(token).length === 0;

const ownMethodNames = (type: Class): string[] =>
  Object.getOwnPropertyNames(type.prototype ?? {}).filter((name) => name !== 'constructor');

function fixForImplements(subject: string, token: Token): string {
  const type = nameOf(token);
  return `If ${subject} says "implements ${type}", which TypeScript erases, write "extends ${type}" or add @Implements(${type}).`;
}

/** Classes that may say `implements` of the wanted type: they are named after it, or have the methods of its subclasses. */
function implementersOf({ token, qualifiers, asker }: Query, beans: readonly Bean[]): Miss[] {
  if (
    typeof token !== 'function' ||
    token === Object ||
    token.name === '' ||
    Reflect.hasOwnMetadata('__injectable__', token)
  )
    return [];
  const relatives = new Set(relatedTo(token, beans));
  const [first = [], ...others] = [...relatives].flatMap(({ declared }) =>
    declared ? [ownMethodNames(declared)] : [],
  );
  const methods = [...ownMethodNames(token), ...first.filter((name) => others.every((other) => other.includes(name)))];
  const resembles = (type: Class) =>
    methods.length > 0 ? methods.every((name) => name in type.prototype) : type.name.endsWith(token.name);
  return beans
    .filter((bean) => bean !== asker && bean.role === 'bean' && bean.disabled === undefined && !relatives.has(bean))
    .filter((bean) => bean.declared && resembles(bean.declared) && includesAll(bean.qualifiers, orDefault(qualifiers)))
    .map(({ label }) => ({
      line: `${label} looks like one, but does not extend ${token.name}`,
      fix: fixForImplements(label, token),
    }));
}

export function ambiguous(query: Query, winners: readonly Bean[]): Finding {
  const isTie = winners.some((bean) => rankOf(bean, query.from) !== RANKS.ordinary);
  return {
    code: 'ambiguous-dependency',
    summary: `More than one bean provides ${wantedBy(query)}.`,
    details: { Matches: winners.map(locate) },
    fix: isTie
      ? 'Enable only one of them, or give them different priorities.'
      : 'Tell them apart with qualifiers, make all but one @Alternative(), or take them all with @InjectAll().',
  };
}

/** Also the beans that would have the type but for `@Typed` or discovery, and those of another type of that name. */
function relatedTo(token: Token, beans: readonly Bean[]): Bean[] {
  if (token === Object) return beans.filter(({ role, traits }) => role === 'bean' && traits.qualifiers.length > 0);
  return beans.filter((bean) => {
    const own = bean.producer?.member.type ?? bean.declared;
    const lineage: Token[] = typeof own === 'function' ? lineageOf(own) : [];
    return [...bean.types, ...lineage, ...bean.traits.implemented].some((type) => nameOf(type) === nameOf(token));
  });
}

function missOf(bean: Bean, query: Query, resolver: Resolver): Miss {
  const { label, archive, traits } = bean;
  const { token, from } = query;
  const holder = bean.producer?.declaring ?? bean;
  const fits = includesAll(bean.qualifiers, orDefault(query.qualifiers));
  const miss = (why: string, fix: string): Miss => ({ line: `${label} ${why}`, ...(fits && { fix }) });

  if (isPassedOver(bean)) {
    const fix =
      archive.mode === 'none' ? `Give ${archive.name} another discovery mode.` : `Add @Injectable() to ${label}.`;
    return miss(String(bean.disabled), fix);
  }
  if (bean.disabled !== undefined) {
    const isOff = bean.disabled.includes('an alternative that');
    return miss(
      bean.disabled,
      isOff
        ? `Add <class>${holder.label}</class> under <alternatives>.`
        : `Bring ${label} back, or provide another bean.`,
    );
  }
  if (bean.role === 'entry') return { line: `${label} is a ${bean.provider.role}, which cannot be injected` };
  if (isWrapper(bean)) return { line: `${label} is a CDI ${bean.role}, which is never a candidate` };
  if (bean.undiscovered !== undefined && (bean.provider.token !== token || !fits)) {
    return {
      line: `${label} ${bean.undiscovered}`,
      fix: `Make ${label} a bean, or ask for it by its own token and no qualifier.`,
    };
  }
  if (token !== Object && !bean.types.includes(token)) {
    if (traits.typed)
      return miss(
        `has @Typed(${traits.typed.map(nameOf).join(', ')}), which leaves out ${nameOf(token)}`,
        `Add ${nameOf(token)} to @Typed on ${label}.`,
      );
    return miss(
      `has another type that is also named ${nameOf(token)}`,
      'Import the type from one place, and install its package once.',
    );
  }
  if (!fits) {
    const written = bean.qualifiers.filter(
      ({ annotationType }) => annotationType !== Any && annotationType !== Default,
    );
    const line = `${label} has ${written.length > 0 ? written.map(formatAnnotation).join(' ') : 'no qualifier'}`;
    const selected = query.qualifiers.filter(({ annotationType }) => annotationType !== Default);
    const lacksOnlyDefault =
      selected.some(({ annotationType }) => annotationType !== Any) && includesAll(bean.qualifiers, selected);
    return lacksOnlyDefault
      ? { line, fix: 'Do not ask for @Default too. An unqualified @Lookup() does, so write @Any() beside it.' }
      : { line };
  }
  if (rankOf(bean, from) === RANKS.unselected) {
    const selectors = [...(bean.selection?.archives.keys() ?? [])].map(({ name }) => name).join(', ');
    return miss(
      `is an alternative that is enabled only for ${selectors}`,
      `Add <class>${holder.label}</class> under <alternatives> in the root descriptor.`,
    );
  }
  if (!archive.exports.has(bean.provider.token) && archive !== from) {
    return miss(
      `is not exported by ${archive.name}`,
      `Add ${nameOf(bean.provider.token)} to the exports of ${archive.name}.`,
    );
  }
  if (from && archive !== from && !resolver.visibility.imports(from, archive)) {
    return miss(
      `is in ${archive.name}, which ${from.name} does not import`,
      `Add ${archive.name} to the imports of ${from.name}.`,
    );
  }
  return { line: `${label} is an alias that stands for no bean` };
}

// V8 reads all of a bundle before it runs any of it, so the core is cut into parts that are loaded at their first use.
// The source knows nothing of this. An import that crosses into another part becomes a read from an object, which
// loads that part when it is first read. So use another part only inside functions, or it will always be loaded.
// test/services/loading.spec.ts shows which parts each kind of application loads.
//
// A part is a CommonJS file, since only `require` is late, synchronous and followed by bundlers. It exports a function,
// and gets the core, the peers and Node's modules as an argument. Were it to require them, it would get second copies
// after `jest.resetModules()`, and could not load Nest 12 at all under jest.
import { writeFileSync } from 'node:fs';
import path from 'node:path';

/** The files of each part, by their paths in lib/. What the main entry point exports from stays in the core. */
const PARTS = {
  core: /^(annotations\/|helpers\/(collections|process-wide|manual)|transactions\/options|nest\/(tokens|preview|inspection))/,
  xml: /^descriptor\/(xml\/|read-xml|schema)/,
  explanations: /^deployment\/(resolution\/near-misses|extensions\/attribution)/,
  description: /^deployment\/description\//,
  extensions: /^deployment\/extensions\/(class-config|enhance|synthesize|validate)/,
  'stored-state':
    /^(codec\/(de|en)code|contexts\/stored\/(conversations|format|open-session|session-field|stored-state))/,
  container: /^/,
};

export const PARTS_FILE = 'parts.cjs';
const [REGISTRY, SHARED, CROSSING, EXPORTS] = ['registry', 'shared', 'crossing:', 'exports'].map((id) => `\0${id}`);
const quoted = JSON.stringify;

const resolved = (source, importer) => (source.startsWith('.') ? path.resolve(importer, '..', source) : source);

const ALL = '*';

function nameIn({ type, imported, local }) {
  if (type === 'ImportNamespaceSpecifier') return ALL;
  return type === 'ImportDefaultSpecifier' ? 'default' : (imported ?? local).name;
}

/** The names that a file imports or passes on, by the module that they are from. It takes Rollup's `ModuleInfo`. */
export function importsIn({ id, ast }) {
  const imported = new Map();
  for (const { source, specifiers } of ast.body.filter((statement) => statement.source)) {
    const from = resolved(source.value, id);
    const names = specifiers?.map(nameIn) ?? [ALL];
    imported.set(from, [...(imported.get(from) ?? []), ...names]);
  }
  return imported;
}

/** `imports` holds `importsIn` of each compiled file, and `folder` is where those files are. */
export function cutIntoParts(imports, folder, dependencies) {
  const index = path.join(folder, 'index.js');
  const keyOf = (id) => (path.isAbsolute(id) ? path.relative(folder, id).replaceAll(path.sep, '/') : id);
  const reached = new Set([index]);
  for (const file of reached) for (const id of imports.get(file).keys()) if (path.isAbsolute(id)) reached.add(id);
  const homes = new Map(
    [...reached].map((file) => [
      file,
      file === index || imports.get(index).has(file)
        ? 'core'
        : Object.keys(PARTS).find((part) => PARTS[part].test(keyOf(file))),
    ]),
  );
  const later = Object.keys(PARTS).filter((part) => part !== 'core');
  const empty = later.find((part) => ![...homes.values()].includes(part));
  if (empty) throw new Error(`No file belongs to the part "${empty}". Correct its paths in scripts/build/parts.js.`);

  /** The core also holds the peers and Node's modules. A dependency is required by the part that needs it. */
  const homeOf = (id, importer) => homes.get(dependencies.includes(id) ? importer : id) ?? 'core';
  const crosses = (id, importer) => homeOf(id, importer) !== homeOf(importer);

  /** The statements that import what others need of the part, and an object that holds it by module and name. */
  function offeredBy(part) {
    const needed = new Map();
    for (const [importer, imported] of imports) {
      for (const [id, names] of imported) {
        if (homeOf(id, importer) === part && crosses(id, importer))
          needed.set(id, new Set([...(needed.get(id) ?? []), ...names]));
      }
    }
    const statements = [];
    const modules = [...needed].map(([id, names]) => {
      if (names.has(ALL)) throw new Error(`Another part takes all of ${keyOf(id)}. Have it name what it needs.`);
      const properties = [...names].map((name) => {
        const local = `offered${statements.length}`;
        statements.push(`import { ${name} as ${local} } from ${quoted(id)};`);
        // A test may spy on a package's function at any time.
        return path.isAbsolute(id) ? `${name}: ${local}` : `get ${name}() { return ${local}; }`;
      });
      return `  ${quoted(keyOf(id))}: { ${properties.join(', ')} },\n`;
    });
    return [statements.join('\n'), `{\n${modules.join('')}}`];
  }

  /** The Rollup plugin for one part. That of the core also serves the entry points and the command. */
  const plugin = (part) => ({
    name: 'parts',
    resolveId(source, importer) {
      if ([REGISTRY, SHARED, EXPORTS].includes(source)) return source;
      if (!imports.has(importer)) return null;
      const id = resolved(source, importer);
      return crosses(id, importer) ? { id: CROSSING + id, syntheticNamedExports: 'imported' } : null;
    },
    // An optional peer is imported late by the part itself.
    resolveDynamicImport: (source) => (typeof source === 'string' && !source.startsWith('.') ? false : null),
    load(id) {
      if (id === REGISTRY) return registrySource(path.join(folder, PARTS_FILE));
      if (id === SHARED || id === EXPORTS) {
        const [statements, modules] = offeredBy(part);
        return id === SHARED
          ? `${statements}\nimport { loaded } from ${quoted(REGISTRY)}; loaded.set('core', ${modules});`
          : `${statements}\nexport const modules = ${modules};`;
      }
      if (!id.startsWith(CROSSING)) return null;
      const file = id.slice(CROSSING.length);
      const header = part === 'core' ? `import { moduleOf } from ${quoted(REGISTRY)};` : '';
      return `${header} export const imported = moduleOf('${homeOf(file)}', ${quoted(keyOf(file))});`;
    },
    // First, since under the command `CdiModule` needs the container as it is loaded.
    transform: (code, id) => (id === index ? { code: `import ${quoted(SHARED)};${code}`, map: null } : null),
  });

  return {
    core: plugin('core'),
    parts: later.map((name) => ({ name, input: EXPORTS, plugin: plugin(name) })),
    writeLoader(dir) {
      const lines = later.map((name) => `  '${name}': () => require('./parts/${name}.cjs'),\n`);
      writeFileSync(path.join(dir, PARTS_FILE), `exports.parts = {\n${lines.join('')}};\n`);
    },
  };
}

/** Rollup's options for writing a part. The parentheses have V8 compile the function at once, and so read it only once. */
export const AS_PART = { format: 'cjs', banner: 'module.exports = (function (exports, moduleOf) {', footer: '});' };

/** A module's stand-in becomes an ordinary object at its first use, so that later reads cost no more than any other. */
const registrySource = (partsFile) => `
import { parts } from ${quoted(partsFile)};
export const loaded = new Map();
function load(part) {
  const exported = {};
  parts[part]()(exported, moduleOf);
  loaded.set(part, exported.modules);
  return exported.modules;
}
export function moduleOf(part, key) {
  if (loaded.has(part)) return loaded.get(part)[key];
  const standIn = Object.create(new Proxy({}, {
    get: (_, name) => Object.assign(standIn, (loaded.get(part) ?? load(part))[key])[name],
  }));
  return standIn;
}`;

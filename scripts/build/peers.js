// When an ES module imports CommonJS, as Nest 11 and RxJS are, Node reads and scans every file behind it again for the
// names that it exports. For an application that has used `require`, that took longer than loading this package. So the
// ESM bundles take these peers from a small CommonJS file, which requires them. An entry point that is reached by `import`
// first imports the peers and hands them in, since not every loader can require Nest 12.
import { writeFileSync } from 'node:fs';
import path from 'node:path';

export const PEERS_FILE = 'peers.cjs';
const IMPORTING_FILE = 'import-peers.js';
const PEER = /^(@nestjs\/(common|core)(\/.*)?|rxjs|reflect-metadata)$/;
const VIRTUAL = '\0peer:';

const isPeer = (id) => PEER.test(id);

/** The statement with which a file, named relative to the build's folder, has the peers imported. */
export function importingPeers(file) {
  const relative = path.posix.relative(path.posix.dirname(file), IMPORTING_FILE);
  return `import '${relative.startsWith('.') ? relative : `./${relative}`}';`;
}

/** A Rollup plugin. `peersFile` is where the bundles should take `PEERS_FILE` to be. */
export function indirectPeers(peersFile) {
  const found = new Set();
  return {
    name: 'indirect-peers',
    resolveId: (id) => (isPeer(id) ? { id: VIRTUAL + id, syntheticNamedExports: true } : null),
    load(id) {
      if (!id.startsWith(VIRTUAL)) return null;
      const peer = id.slice(VIRTUAL.length);
      found.add(peer);
      return `import { peer } from ${JSON.stringify(peersFile)}; export default peer('${peer}');`;
    },
    writeBundle({ dir }) {
      const peers = [...found].sort();
      const each = (line) => peers.map(line).join('\n');
      writeFileSync(
        path.join(dir, PEERS_FILE),
        `const loaders = {\n${each((peer) => `  '${peer}': () => require('${peer}'),`)}\n};
exports.imported = new Map();
exports.peer = (name) => exports.imported.get(name) ?? loaders[name]();\n`,
      );
      writeFileSync(
        path.join(dir, IMPORTING_FILE),
        `${each((peer, index) => `import * as peer${index} from '${peer}';`)}
import { imported } from './${PEERS_FILE}';
${each((peer, index) => `imported.set('${peer}', peer${index});`)}\n`,
      );
    },
  };
}

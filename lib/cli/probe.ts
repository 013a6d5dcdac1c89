// Runs in a process of its own for each environment, since modules read process.env while they are being imported.
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { withoutStarting } from '../nest/preview.js';
import { causeOf, Failure } from './failure.js';
import type { Reply } from './probe-process.js';
import { chooseRootModule } from './root-module.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';
import { takeSnapshot } from './take-snapshot.js';

async function inspect(request: SnapshotRequest): Promise<Snapshot> {
  const { file, exportName } = request;
  const absolute = path.resolve(file);
  checkOneNest(absolute, file);
  const starts = new Failure(
    `${file} starts the application when it is imported. Give the file of the root module, such as dist/app.module.js.`,
  );
  const namespace = await withoutStarting(() => import(pathToFileURL(absolute).href) as Promise<object>, starts);
  // beans.xml is looked for beside the entry script. Set earlier, this would wake an "am I the main script?" guard.
  process.argv[1] = absolute;
  return takeSnapshot(await chooseRootModule(namespace, file, exportName), request);
}

/** With two copies of Nest, the library would hook into one while the application is created by the other. */
function checkOneNest(absolute: string, file: string): void {
  const nestOf = (from: string) => {
    try {
      return createRequire(from).resolve('@nestjs/core');
    } catch {
      return undefined;
    }
  };
  const [theirs, ours] = [nestOf(absolute), nestOf(import.meta.url)];
  if (theirs === undefined || ours === undefined || theirs === ours) return;
  throw new Failure(
    `${file} and nestjs-cdi load different copies of @nestjs/core. Install nestjs-cdi in the application, with one copy of Nest.\n  ${theirs}\n  ${ours}`,
  );
}

/** Exits at once, whatever handles the application's code has opened. */
function reply(message: Reply['nestjsCdi']): void {
  process.send?.({ nestjsCdi: message } satisfies Reply, () => process.exit());
}

const request = JSON.parse(String(process.argv.splice(2)[0])) as SnapshotRequest;
const fail = (error: unknown) =>
  reply({
    failure: error instanceof Failure ? error.message : `${request.file} could not be loaded.\n${causeOf(error)}`,
  });

process.on('uncaughtException', fail);
inspect(request).then((snapshot) => reply({ snapshot }), fail);

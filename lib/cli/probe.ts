// Runs in a process of its own for each environment, since modules read process.env while they are being imported.
import cluster from 'node:cluster';
import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { Server } from 'node:net';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { INSPECTION, type InspectingProcess, type Inspection } from '../nest/inspection.js';
import { joinInspectingProcess, preview } from '../nest/preview.js';
import { causeOf, Failure } from './failure.js';
import type { Reply } from './probe-process.js';
import { chooseRootModule, exportsModule } from './root-module.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';
import { inspectionFor, takeSnapshot } from './take-snapshot.js';

/** NestFactory logs this, so a file that holds the text holds Nest. Minifiers keep it. */
const SIGN_OF_NEST = 'Starting Nest application...';

const request = JSON.parse(String(process.argv.splice(2)[0])) as SnapshotRequest;
const { file, exportName } = request;
const absolute = path.resolve(file);
let hasCreated = false;
let hasReplied = false;

/** The first application that the file creates is inspected, or else the module that it exports. */
async function load(): Promise<void> {
  checkLibraryCanStopNest();
  keepFromServing();
  const inspecting: InspectingProcess = { inspection: inspectCreated, preview };
  Object.assign(globalThis, { [INSPECTION]: inspecting });
  joinInspectingProcess();

  if (request.asMain) {
    actAsEntryScript();
    Module.runMain();
  } else {
    const namespace = (await import(pathToFileURL(absolute).href)) as object;
    if (exportName !== undefined || exportsModule(namespace)) {
      // An entry file may export its modules too, and Nest may be about to read the one that it has been given.
      await setImmediate();
      if (hasCreated) return;
      const root = await chooseRootModule(namespace, file, exportName);
      actAsEntryScript();
      send(takeSnapshot(root, request, inspecting.preview));
      return;
    }
  }
  await idle();
  if (!hasCreated) reply({ createdNothing: true });
}

const inspectCreated: Inspection = (application) => {
  if (exportName !== undefined && application.cdi)
    fail(new Failure(`${file} creates an application when it is imported, so --export cannot choose one.`));
  hasCreated = true;
  actAsEntryScript();
  return inspectionFor(request, send)(application);
};

/** beans.xml is looked for beside the entry script. Set before the import, this could wake a main-script guard. */
function actAsEntryScript(): void {
  process.argv[1] = absolute;
}

const idle = () => new Promise((resolve) => process.once('beforeExit', resolve));

/** Only the library's hook keeps Nest from building providers, and it is on the copy of Nest that the library loads. */
function checkLibraryCanStopNest(): void {
  const code = readFileSync(absolute);
  if (code.includes(SIGN_OF_NEST)) {
    if (code.includes(String(INSPECTION.description))) return;
    throw new Failure(
      `${file} is a bundle that holds Nest, but not this version of nestjs-cdi, so it cannot be inspected without starting it. ` +
        'Import CdiModule.forRoot(), and build it again with both packages inside the bundle or both outside.',
    );
  }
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

/** Before it calls NestFactory, an entry file may open a port for metrics, or fork a worker for each core. */
function keepFromServing(): void {
  Server.prototype.listen = function (this: Server, ...args: unknown[]) {
    const callback = args.at(-1);
    if (typeof callback === 'function') this.once('listening', callback as () => void);
    process.nextTick(() => this.emit('listening'));
    return this;
  };
  Object.assign(cluster, { isPrimary: false, isMaster: false, isWorker: true });
}

/** Exits at once, whatever handles the application's code has opened. */
function reply(message: Reply['nestjsCdi']): void {
  if (!hasReplied) process.send?.({ nestjsCdi: message } satisfies Reply, () => process.exit());
  hasReplied = true;
}

function send(snapshot: Promise<Snapshot>): void {
  snapshot.then((taken) => reply({ snapshot: taken }), fail);
}

function fail(error: unknown): void {
  reply({ failure: error instanceof Failure ? error.message : `${file} could not be loaded.\n${causeOf(error)}` });
}

process.on('uncaughtException', fail);
load().catch(fail);

import type { CdiOptions } from '../deployment/options.js';
import { NO_ENVIRONMENT, type Inspection, type RootModule, type ScannedApplication } from '../nest/inspection.js';
import { preview as ownPreview } from '../nest/preview.js';
import { causeOf, Failure } from './failure.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';

/** A factory of `forRootAsync()` may create a small application of its own to read settings, which has to be built. */
let isReadingOptions = false;

/** Deploys a root module in this process. */
export function takeSnapshot(root: RootModule, request: SnapshotRequest, preview = ownPreview): Promise<Snapshot> {
  return new Promise((resolve, reject) => {
    const inspection = inspectionFor(request, resolve);
    preview(root, inspection).catch((error: unknown) =>
      reject(new Failure(`Nest could not read the modules of ${request.file}.\n${causeOf(error)}`)),
    );
  });
}

/** Hands over the snapshot of each application that it meets, and leaves the code that created it waiting for ever. */
export function inspectionFor(request: SnapshotRequest, receive: (snapshot: Promise<Snapshot>) => void): Inspection {
  return (application) => {
    if (isReadingOptions && !application.cdi) return Promise.resolve();
    receive(snapshotOf(application, request));
    // A rejection would run the application's own error handling, and Nest's, which ends the process.
    return new Promise(() => undefined);
  };
}

async function snapshotOf({ rootName, cdi }: ScannedApplication, request: SnapshotRequest): Promise<Snapshot> {
  const { file, descriptor, environment, strict } = request;
  if (!cdi) {
    throw new Failure(
      `${rootName} in ${file} does not import CdiModule.forRoot(), so it has no deployment. ` +
        "Give the file of the application's root module, and name it with --export if the file has several.",
    );
  }
  const imposed: CdiOptions = {
    ...(descriptor !== undefined && { descriptor }),
    ...(environment === null ? { [NO_ENVIRONMENT]: true } : environment !== undefined && { environment }),
    ...(strict && { strict }),
  };
  const optionsFactory = cdi.hasOptionsFactory ? (descriptor === undefined ? 'ran' : 'skipped') : null;
  let own: CdiOptions = {};
  isReadingOptions = true;
  try {
    if (optionsFactory !== 'skipped') own = await cdi.readOptions();
  } catch (error) {
    const advice = 'Pass --descriptor <file> to do without them.';
    throw new Failure(`The options of CdiModule.forRootAsync() could not be built. ${advice}\n${causeOf(error)}`);
  } finally {
    isReadingOptions = false;
  }
  return { ...cdi.deploy(own, imposed), optionsFactory };
}

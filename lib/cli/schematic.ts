// What `nest add nestjs-cdi` runs; schematics/collection.json points here. It needs nothing of Angular's devkit but
// the two objects that it is handed, so the library does not depend on that package.
import { planInit } from './init/plan.js';
import { readNestProject } from './nest-project.js';

interface Tree {
  create(file: string, content: string | Buffer): void;
  overwrite(file: string, content: string | Buffer): void;
}

interface SchematicContext {
  readonly logger: { info(message: string): void };
}

/** The Nest CLI turns its `--project` into a source folder. The devkit writes the tree, unless this is a dry run. */
export function nestAdd({ sourceRoot }: { sourceRoot?: string }) {
  return (tree: Tree, { logger }: SchematicContext): void => {
    const { changes, notes } = planInit(readNestProject({ sourceRoot }));
    for (const { file, before, after } of changes) {
      if (before === undefined) tree.create(file, after);
      else tree.overwrite(file, after);
    }
    for (const note of notes) logger.info(note);
  };
}

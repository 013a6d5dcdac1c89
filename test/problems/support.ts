import { Module, type ModuleMetadata, type Type } from '@nestjs/common';
import { DeploymentError } from 'nestjs-cdi';
import { boot, type Setup } from '../support/boot.js';
import { expectGolden } from '../support/golden.js';

export const descriptorFile = (name: string) => `test/problems/descriptors/${name}.xml`;

export function moduleNamed(name: string, metadata: ModuleMetadata): Type {
  const type = Object.defineProperty(class {}, 'name', { value: name });
  Module(metadata)(type);
  return type;
}

/** Compares the whole message that stops start-up with test/problems/golden/<name>.txt. */
export async function expectFailure(name: string, setup: Setup): Promise<void> {
  const error = await boot(setup).then(
    () => new Error('The application started, but was expected not to.'),
    (thrown) => thrown,
  );
  if (!(error instanceof DeploymentError)) throw error;
  expectGolden(error.message.replaceAll(process.cwd(), '/app'), `test/problems/golden/${name}.txt`);
}

import { Module, type ModuleMetadata, type Type } from '@nestjs/common';
import { run } from '../../lib/cli/run.js';
import { takeSnapshot } from '../../lib/cli/take-snapshot.js';
import { AppModule } from './shop/app.module.js';

/** The command checks only that its module file exists. Here the module itself is handed over. */
export const FILE = 'jest.config.js';

export function moduleOf(metadata: ModuleMetadata): Type {
  @Module(metadata)
  class AppModule {}
  return AppModule;
}

export async function command(root: Type, args: string[], hasColours = false) {
  const [out, err]: string[][] = [[], []];
  const code = await run(args, {
    snapshot: (request) => takeSnapshot(root, request),
    version: () => '1.2.3',
    reportAssets: () => ({ script: '', styles: '' }),
    print: (text) => out.push(text),
    printError: (text) => err.push(text),
    hasColours,
  });
  return { code, out: out.join('\n'), err: err.join('\n') };
}

export const onShop = (name: string, ...args: string[]) =>
  command(AppModule, [name, FILE, ...args, '--descriptor', 'test/cli/shop/beans.xml']);

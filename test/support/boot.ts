import { afterEach } from '@jest/globals';
import type { LoggerService, ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModule, type TestingModuleBuilder } from '@nestjs/testing';
import { CdiModule, DeploymentError, type CdiOptions, type Problem } from 'nestjs-cdi';

export interface Setup extends ModuleMetadata, CdiOptions {
  /** For overrides and mockers. */
  customize?: (builder: TestingModuleBuilder) => TestingModuleBuilder;
}

/** What has been logged since the test began. */
export const logged = { log: [] as string[], warn: [] as string[], error: [] as string[] };

export const logger: LoggerService = {
  log: (message) => logged.log.push(String(message)),
  warn: (message) => logged.warn.push(String(message)),
  error: (message) => logged.error.push(String(message)),
};

const running: { close(): Promise<unknown> }[] = [];

afterEach(async () => {
  for (const app of running.splice(0).reverse()) await app.close();
  for (const lines of Object.values(logged)) lines.length = 0;
});

export function closeAfterTest<App extends { close(): Promise<unknown> }>(app: App): App {
  running.push(app);
  return app;
}

/** Builds a real testing module with `CdiModule.forRoot()`. The caller closes it. */
export function compile(setup: Setup): Promise<TestingModule> {
  const { imports = [], providers, controllers, exports, customize = (builder) => builder, ...options } = setup;
  const root = CdiModule.forRoot({ descriptor: {}, ...options });
  return customize(Test.createTestingModule({ imports: [root, ...imports], providers, controllers, exports }))
    .setLogger(logger)
    .compile();
}

/** Builds and starts an application, which is closed after the test. */
export async function boot(setup: Setup): Promise<TestingModule> {
  return closeAfterTest(await compile(setup)).init();
}

/** The problems that stop an application from starting. */
export async function problemsOf(setup: Setup): Promise<readonly Problem[]> {
  try {
    await boot(setup);
  } catch (error) {
    if (error instanceof DeploymentError) return error.problems;
    throw error;
  }
  throw new Error('The application started, but was expected not to.');
}

export async function codesOf(setup: Setup): Promise<string[]> {
  return (await problemsOf(setup)).map(({ code }) => code);
}

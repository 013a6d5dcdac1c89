import { Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { hooks } from './hooks.js';
import { inspectingProcess, INSPECTION, InspectionModule, type Preview } from './inspection.js';
import { installHooks } from './internals/patches.js';

export const preview: Preview = (root, inspection) => {
  installHooks(hooks);
  return NestFactory.createApplicationContext(
    { module: InspectionModule, imports: [root], providers: [{ provide: INSPECTION, useValue: inspection }] },
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class
    { preview: true, abortOnError: false, logger: false },
  );
};

/** Under the command line, keeps Nest from building any application, even one that never calls `forRoot()`. */
export function joinInspectingProcess(): void {
  const inspecting = inspectingProcess();
  if (!inspecting) return;
  installHooks(hooks);
  inspecting.preview = preview;
  Logger.overrideLogger(['error', 'fatal']);
}

// Compares the built package's public API with the reports in docs/api, or rewrites them when given --update.
// It also requires a doc comment on every public name and member.
import { mkdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { docCommentFaultsOf } from './docs/doc-comments.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entryPoints = Object.entries(exports)
  .filter(([, targets]) => targets.import)
  .map(([name, targets]) => [name === '.' ? 'nestjs-cdi' : name.slice(2), targets.import.replace(/\.js$/, '.d.ts')]);
const isUpdate = process.argv.includes('--update');

for (const fault of docCommentFaultsOf(entryPoints.map(([, file]) => file))) {
  console.error(fault);
  process.exitCode = 1;
}

mkdirSync('docs/api', { recursive: true });
for (const [reportFileName, entryPoint] of entryPoints) {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: path.resolve('package.json'),
    configObject: {
      projectFolder: process.cwd(),
      mainEntryPointFilePath: path.resolve(entryPoint),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', types: ['node'], skipLibCheck: true },
          files: [entryPoint],
        },
      },
      // A type that a public signature mentions is part of the promise, whether or not it is exported by name.
      apiReport: {
        enabled: true,
        reportFileName,
        reportFolder: 'docs/api',
        reportTempFolder: 'dist/api',
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { default: { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });
  const { succeeded } = Extractor.invoke(config, { localBuild: isUpdate, printApiReportDiff: true });
  if (!succeeded) {
    console.error(
      'The public API has changed. If that is intended, and breaks no caller, run: npm run check:api -- --update',
    );
    process.exitCode = 1;
  }
}

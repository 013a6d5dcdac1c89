import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { attempt, folderFor, here, install, readJson, run } from './workspace.js';

const PAID_BY = { production: 'card', staging: 'sandbox', test: 'MOCK' };
const url = (file) => `new URL('./${file}', import.meta.url)`;

/** The ways in which an application names its descriptors, as the source of its options. */
export const NAMED = {
  bySearch: '',
  byUrl: `descriptor: ${url('beans.xml')}`,
  byDirname: 'descriptor: `${__dirname}/beans.xml`',
  byReference: `descriptor: ${url('beans.xml')}, environments: { staging: ${url('beans.staging.xml')}, test: ${url('beans.test.xml')} }`,
};
export const ASSETS = { assets: ['**/beans*.xml'] };

export class Project {
  /** The folder of the shop's sources. */
  sources = 'src';
  /** The billing library refuses every refund. Without it there is no such route. */
  refundStatus = 404;

  constructor(folder) {
    this.folder = folder;
  }

  path(file) {
    return path.join(this.folder, file);
  }

  write(file, content) {
    mkdirSync(path.dirname(this.path(file)), { recursive: true });
    writeFileSync(this.path(file), typeof content === 'string' ? content : JSON.stringify(content, null, 2));
  }

  editJson(file, edit) {
    const content = readJson(this.path(file));
    edit(content);
    this.write(file, content);
  }

  /** Copies a folder of fixtures. A CommonJS project writes its imports without `.js`, which its jest cannot resolve. */
  copy(fixture, target) {
    const isEsm = readJson(this.path('package.json')).type === 'module';
    for (const file of readdirSync(here('fixtures', fixture))) {
      const text = readFileSync(here('fixtures', fixture, file), 'utf8');
      this.write(path.join(target, file), isEsm ? text : text.replaceAll(/(from '\.[^']*)\.js'/g, "$1'"));
    }
  }

  async use(installName) {
    symlinkSync(await install(installName), this.path('node_modules'));
  }

  run(line, env) {
    return run(this.folder, line, env);
  }

  /** Runs an installed command. */
  exec(line, env) {
    const [command, ...args] = line.split(' ');
    return this.run([this.path(`node_modules/.bin/${command}`), ...args], env);
  }

  nameDescriptors(options, { strict = true } = {}) {
    const hasLibrary = this.refundStatus !== 404;
    this.write(
      `${this.sources}/imports.ts`,
      `import { CdiModule } from 'nestjs-cdi';
       ${hasLibrary ? "import { BillingModule } from '@app/billing';" : ''}
       export const imports = [CdiModule.forRoot({ strict: ${strict}, ${options} }), ${hasLibrary ? 'BillingModule' : ''}];`,
    );
  }

  /** Starts the shop in each environment, and checks whom it charges and whom it refuses. */
  async expectRightBeans(line, cwd = this.folder) {
    for (const [NODE_ENV, paidBy] of Object.entries(PAID_BY)) {
      const printed = await run(cwd, line, { NODE_ENV });
      assert.deepEqual(
        JSON.parse(/Outcome: (.*)/.exec(printed)?.[1] ?? 'null'),
        { order: { paidBy, mailed: true }, guestStatus: 403, refundStatus: this.refundStatus },
        `With NODE_ENV=${NODE_ENV}, ${line.join(' ')} printed:\n${printed}`,
      );
    }
  }

  async expectStop(line, remedy) {
    const { failed, output } = await attempt(this.folder, line, { NODE_ENV: 'staging' });
    assert.ok(failed && !output.includes('Outcome:'), `${line.join(' ')} started:\n${output}`);
    assert.match(output, remedy);
  }

  /** `nestjs-cdi check` must find every environment, and deploy each with its own beans. */
  async expectCheck(args = [], command = [this.path('node_modules/.bin/nestjs-cdi')]) {
    const { deployments } = JSON.parse(await this.run([...command, 'check', '--strict', '--json', ...args]));
    assert.deepEqual(
      deployments.map(({ environment }) => environment),
      [null, 'staging', 'test'],
    );
    assert.equal(new Set(deployments.map(({ descriptor }) => descriptor)).size, 3);
  }
}

/** The shop as a project of the Nest CLI. `nest` names the install that it uses, if any. */
export async function shop(name, { nest, type, compilerOptions = ASSETS, named }) {
  const project = new Project(folderFor(name));
  project.write('package.json', { name: 'shop', private: true, type });
  project.write('nest-cli.json', { sourceRoot: 'src', compilerOptions: { deleteOutDir: true, ...compilerOptions } });
  cpSync(here('fixtures/shop/tsconfig.json'), project.path('tsconfig.json'));
  project.copy('shop/src', 'src');
  project.nameDescriptors(named);
  if (nest) await project.use(nest);
  return project;
}

/** The shop and a library with a descriptor of its own, laid out as `nest generate app` and `library` do. */
export async function monorepo(name, { nest, type, compilerOptions }) {
  const project = Object.assign(new Project(folderFor(name)), { sources: 'apps/shop/src', refundStatus: 403 });
  project.write('package.json', { name: 'shop', private: true, type });
  const tsConfigPath = 'apps/shop/tsconfig.app.json';
  const application = { root: 'apps/shop', sourceRoot: project.sources };
  project.write('nest-cli.json', {
    monorepo: true,
    ...application,
    compilerOptions: { deleteOutDir: true, tsConfigPath, ...ASSETS, ...compilerOptions },
    projects: {
      shop: { type: 'application', ...application, compilerOptions: { tsConfigPath } },
      billing: { type: 'library', root: 'libs/billing', sourceRoot: 'libs/billing/src' },
    },
  });
  const usual = readJson(here('fixtures/shop/tsconfig.json')).compilerOptions;
  const paths = { '@app/billing': ['./libs/billing/src/index.ts'] };
  project.write('tsconfig.json', {
    compilerOptions: { ...usual, rootDir: '.', paths, ...(nest === 'nest11' && { baseUrl: '.' }) },
  });
  project.write(tsConfigPath, {
    extends: '../../tsconfig.json',
    compilerOptions: { outDir: '../../dist/apps/shop' },
    include: ['src'],
  });
  project.copy('shop/src', project.sources);
  project.copy('billing', 'libs/billing/src');
  await project.use(nest);
  return project;
}

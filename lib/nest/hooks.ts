import { logger } from '../helpers/log.js';
import { Attachment } from './attachment.js';
import { Deployer, givesOptions } from './deployer.js';
import {
  inspectedOf,
  inspectingProcess,
  INSPECTION,
  InspectionModule,
  type DeployableApplication,
  type Inspection,
  type ScannedApplication,
} from './inspection.js';
import type { CreationPass } from './internals/creation-pass.js';
import type { Hooks } from './internals/patches.js';
import type { NestContainer, NestModule, NestProvider } from './internals/views.js';
import { CDI_OVERRIDES, withOverrides } from './overrides.js';
import { APPLICATION, GIVEN_OPTIONS, OPTIONS, OUTERMOST } from './tokens.js';

const attachments = new WeakMap<NestContainer, Attachment>();

/** In @nestjs/config 4 these fill `ConfigService`, which does not depend on them, but counts on their being quicker. */
const CONFIG_LOADERS = ['CONFIGURATION_LOADER', 'VALIDATED_ENV_LOADER'];

function configLoadersOf(module: NestModule): NestProvider[] {
  return CONFIG_LOADERS.filter((token) => module.type.name === 'ConfigModule' && module.provides(token)).map((token) =>
    module.providerOf(token),
  );
}

/** The options of `forRoot()`, under a test's overrides. */
function optionsReader(pass: CreationPass, root: NestModule) {
  const { modules } = pass;
  const [call] = modules.filter(givesOptions);
  const own = call?.providerOf(GIVEN_OPTIONS) ?? root.providerOf(OPTIONS);
  const overrider = modules.find((module) => module !== root && module.provides(CDI_OVERRIDES)) ?? root;
  const overrides = overrider.providerOf(CDI_OVERRIDES);
  const isOverridden = overrider !== root || overrides.override !== undefined;
  const read = (provider: NestProvider) =>
    pass.buildEarly(provider, provider.dependencies.length > 0 ? modules.flatMap(configLoadersOf) : []);
  return {
    hasOptionsFactory: own.form !== 'value',
    readOptions: async () => withOverrides(await read(own), isOverridden ? await read(overrides) : {}),
  };
}

/** What the command line is told of an application that Nest is about to build. */
function scanned(pass: CreationPass, root: NestModule | undefined): ScannedApplication {
  const first = pass.modules.find(({ isNestCore, type }) => !isNestCore && type !== InspectionModule);
  const deploy: DeployableApplication['deploy'] = (own, imposed) => {
    const deployer = new Deployer(withOverrides(own, imposed));
    const { deployment, findings } = deployer.deploy(pass, pass.modules);
    return inspectedOf(deployment, deployer.judge(findings), deployer.origin, [...deployer.archives.environments]);
  };
  return { rootName: first?.type.name ?? '', cdi: root && { ...optionsReader(pass, root), deploy } };
}

async function start(pass: CreationPass, root: NestModule, createInstances: () => Promise<void>): Promise<void> {
  const { modules, container } = pass;
  const options = await optionsReader(pass, root).readOptions();
  const deployer = new Deployer(options);
  const deployed = deployer.deploy(pass, modules);
  try {
    deployer.enforce(deployed.findings);
  } catch (error) {
    await pass.recordPartialGraph(error, createInstances);
    throw error;
  }
  logger.log(`Deploying with ${deployer.origin}`);

  const attachment = new Attachment(container, deployer, deployed);
  attachments.set(container, attachment);
  root.providerOf(APPLICATION).setValue(attachment.application);
  root.providerOf(OPTIONS).setValue(options);
  root.setHookRank(Infinity);
  modules.find((module) => module.provides(OUTERMOST))?.setHookRank(-1);
  // Nest's own mocker registers its mocks in the same place, where every module and app.get() find them.
  const core = modules.find((module) => module.isNestCore);
  for (const [token, mock] of deployed.mocks) {
    if (mock && !modules.some((module) => module.provides(token))) core?.addExportedValue(token, mock);
  }
  return attachment.admit(deployed, createInstances);
}

export const hooks: Hooks = {
  async create(pass, proceed) {
    const running = attachments.get(pass.container);
    if (running) return running.admitLazily(pass, proceed);
    const root = pass.isLazy ? undefined : pass.modules.find((module) => module.provides(OPTIONS));
    const provided = pass.modules.find((module) => module.provides(INSPECTION))?.providedValue(INSPECTION);
    const inspection = (provided as Inspection | undefined) ?? inspectingProcess()?.inspection;
    if (inspection) await inspection(scanned(pass, root));
    return root ? start(pass, root, proceed) : proceed();
  },
  get(container, token, from, proceed) {
    const attachment = attachments.get(container);
    return attachment
      ? attachment.lookups.get(token, from && attachment.deployer.archives.archiveOf(from), proceed)
      : proceed();
  },
  resolve(container, token, from, contextId, proceed) {
    const attachment = attachments.get(container);
    return attachment
      ? attachment.lookups.resolve(token, from && attachment.deployer.archives.archiveOf(from), contextId, proceed)
      : proceed();
  },
  whenLoaded: (module) => attachments.get(module.container)?.whenLoaded(module),
  isDeployed: (module) => attachments.get(module.container)?.isDeployed(module) ?? false,
  loadMiddleware: (provider, proceed) =>
    attachments.get(provider.module.container)?.loadMiddleware(provider, proceed) ?? proceed(),
  classToCreate: (module, type) => attachments.get(module.container)?.classToCreate(module, type) ?? type,
};

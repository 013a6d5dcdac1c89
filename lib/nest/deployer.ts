import { isDeepStrictEqual } from 'node:util';
import type { Token } from '../annotations/bean-type.js';
import { ClassReader } from '../deployment/classes/read-class.js';
import { deploy, type Deployment, type DeployResult } from '../deployment/deploy.js';
import { attributeToExtensions } from '../deployment/extensions/attribution.js';
import { validExtensions } from '../deployment/extensions/phase.js';
import type { ApplicationSettings, Archive } from '../deployment/input.js';
import type { CdiOptions } from '../deployment/options.js';
import { checkAllowed, judge, type Verdict } from '../deployment/problems/policy.js';
import {
  deploymentErrorOf,
  formatProblem,
  problemsOf,
  type Finding,
  type Problem,
  type Report,
} from '../deployment/problems/problem.js';
import { chooseEnvironment } from '../descriptor/environment.js';
import { isAbsent, loadChosenDescriptor } from '../descriptor/load.js';
import { checkEvents } from '../events/checks.js';
import { remember } from '../helpers/collections.js';
import { logger } from '../helpers/log.js';
import { checkTransactions } from '../transactions/checks.js';
import { ArchiveReader } from './archives.js';
import { isHandler } from './handlers.js';
import { NO_ENVIRONMENT } from './inspection.js';
import type { CreationPass } from './internals/creation-pass.js';
import type { NestModule } from './internals/views.js';
import { GIVEN_OPTIONS } from './tokens.js';
import { ROOT_OPTIONS, validOptions } from './validate-options.js';

/** These are left out when a descriptor cannot be read, since its missing entries are then their likely cause. */
const FOLLOW_FROM_DESCRIPTOR = new Set([
  'unsatisfied-dependency',
  'ambiguous-dependency',
  'unserved-binding',
  'binding-mismatch',
  'undiscovered-class',
]);

export interface DeployedPass extends DeployResult {
  readonly archives: readonly Archive[];
  /** What the test's mocker gave for the tokens that nothing provides. */
  readonly mocks: ReadonlyMap<Token, unknown>;
}

/** Reads one application's options and descriptors, and deploys its modules with them. */
export class Deployer {
  /** The descriptor and environment that were chosen, for people to read. */
  readonly origin: string;
  readonly archives: ArchiveReader;
  private readonly options: CdiOptions;
  private readonly settings: ApplicationSettings;
  private readonly classes = new ClassReader();
  private readonly initialFindings: Finding[] = [];
  private readonly unknownCodes: Finding[];
  private readonly warnings: Problem[] = [];

  constructor(given: unknown) {
    const report: Report = (finding) => this.initialFindings.push(finding);
    const options: CdiOptions = (this.options = validOptions(given, ROOT_OPTIONS, 'CdiModule.forRoot()', report));
    const environment =
      NO_ENVIRONMENT in Object(given) ? { name: undefined, explicit: false } : chooseEnvironment(options.environment);
    const loaded = loadChosenDescriptor(options, environment);
    const root = loaded.descriptor;
    this.unknownCodes = checkAllowed(options);
    this.initialFindings.push(...this.unknownCodes, ...loaded.findings);
    this.settings = {
      environment: environment.name,
      root,
      searchedInVain: isAbsent(loaded) ? loaded.tried : undefined,
      variables: { ...process.env },
      isHandler,
      extensions: validExtensions(options.extensions ?? [], 'CdiModule.forRoot()', report),
      warnings: this.warnings,
    };
    this.archives = new ArchiveReader(options, environment, loaded, this.classes);
    const source = root?.source ?? (isAbsent(loaded) ? 'no beans.xml' : 'no readable descriptor');
    this.origin = `${source}, ${environment.name === undefined ? 'no environment' : `environment "${environment.name}"`}`;
  }

  deploy(pass: CreationPass, modules: readonly NestModule[], earlier?: Deployment): DeployedPass {
    const findings = earlier ? [] : [...this.initialFindings];
    const report: Report = (finding) => findings.push(finding);
    if (modules.filter(givesOptions).length > (earlier ? 0 : 1)) report(duplicateRoot(modules));
    const archives = this.archives.read(pass, modules, report);
    if (!earlier) this.checkImposedArchives(archives, report);
    const isUnreadable = findings.some(
      ({ code, severity = 'error' }) => code.includes('descriptor') && severity === 'error',
    );

    const mocks = new Map<Token, unknown>();
    const { mocker } = pass;
    const mock = mocker && ((token: Token) => remember(mocks, token, () => mocker(token)));
    const outcome = deploy({ settings: this.settings, archives, mock }, this.classes, earlier);
    findings.push(...outcome.findings.filter(({ code }) => !isUnreadable || !FOLLOW_FROM_DESCRIPTOR.has(code)));
    findings.push(...checkEvents(outcome), ...checkTransactions(outcome, mock));
    // An extension's codes are not known in advance, so any code in the allow option may be one of them.
    const excused = outcome.deployment.extensions?.canReport ? this.unknownCodes : [];
    return { ...outcome, findings: findings.filter((one) => !excused.includes(one)), archives, mocks };
  }

  judge(findings: readonly Finding[]): Verdict {
    return judge(attributeToExtensions(findings, this.classes), this.options, this.settings.environment);
  }

  enforce(findings: readonly Finding[]): void {
    if (findings.length === 0) return;
    const { errors, warnings } = this.judge(findings);
    const problems = problemsOf(warnings);
    for (const warning of problems) logger.warn(formatProblem(warning));
    if (errors.length > 0) throw deploymentErrorOf(errors, this.origin);
    const known = new Set(this.warnings.map(({ message }) => message));
    this.warnings.push(...problems.filter(({ message }) => !known.has(message)));
  }

  private checkImposedArchives(archives: readonly Archive[], report: Report): void {
    for (const { module } of this.options.archives ?? []) {
      if (archives.some(({ type }) => type === module)) continue;
      report({
        code: 'unused-entry',
        severity: 'warning',
        subject: module.name,
        summary: `The archives option names ${module.name}, which the application does not import.`,
        fix: 'Name the module that holds the providers. If it is loaded lazily, name it in the allow option.',
      });
    }
  }
}

/** Whether it is the module of a `forRoot()` call with options. One without only asks that CDI be there. */
export function givesOptions(module: NestModule): boolean {
  if (!module.provides(GIVEN_OPTIONS)) return false;
  const { form, recipe } = module.providerOf(GIVEN_OPTIONS);
  return form !== 'value' || !isDeepStrictEqual(recipe, {});
}

function duplicateRoot(modules: readonly NestModule[]): Finding {
  return {
    code: 'duplicate-root',
    summary: 'CdiModule.forRoot() is called with options more than once, but an application has one deployment.',
    details: {
      'Called in': modules.filter((module) => module.imports.some(givesOptions)).map(({ type }) => type.name),
    },
    fix: "Keep the options in the root module. Elsewhere call forRoot() with none, and forFeature() for a module's own descriptor.",
  };
}

import type { Deployment } from '../deployment/deploy.js';

/** The deployment as JSON data. */
export function describe({ settings, beans }: Deployment): object {
  return {
    environment: settings.environment,
    beans: beans
      .filter(({ archive, provider }) => !archive.internal && provider.role !== 'framework')
      .map(({ label, archive, name, disabled }) => ({ label, module: archive.name, name, disabled })),
  };
}

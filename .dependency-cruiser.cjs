// A folder of lib/ may import only those before it.
const LAYERS = [
  'helpers',
  'annotations',
  'codec',
  'descriptor',
  'deployment',
  'interception',
  'contexts',
  'container',
  'transactions',
  'events',
  'nest',
  'integrations',
  'cli',
];

module.exports = {
  forbidden: [
    { name: 'no-cycles', severity: 'error', from: { path: '^lib/' }, to: { circular: true } },
    ...LAYERS.map((layer, index) => ({
      name: `${layer}-imports-downwards`,
      severity: 'error',
      from: { path: `^lib/${layer}/` },
      to: { path: '^lib/', pathNot: `^lib/(${LAYERS.slice(0, index + 1).join('|')})/` },
    })),
    {
      name: 'every-folder-is-a-layer',
      severity: 'error',
      from: { path: `^lib/(?!(${LAYERS.join('|')})/)[^/]+/` },
      to: {},
    },
    {
      name: 'only-nest-imports-nest-core',
      severity: 'error',
      from: { path: '^lib/', pathNot: '^lib/nest/' },
      to: { path: 'node_modules/@nestjs/core/' },
    },
    {
      name: 'only-one-folder-touches-internals',
      severity: 'error',
      from: { path: '^lib/', pathNot: '^lib/nest/internals/' },
      to: { path: 'node_modules/@nestjs/core/(?!index\\.)' },
    },
    { name: 'no-unresolved', severity: 'error', from: { path: '^lib/' }, to: { couldNotResolve: true } },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};

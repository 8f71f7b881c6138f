import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'
import { importRules } from './scripts/import-rules.js'

/** In each folder, lowest first. Each entry may import only from the lines above its own. */
const LAYERS = {
  '.': ['shared', 'server worker', 'integrations index.ts', 'cli'],
  shared: [
    'printable.ts',
    'redact.ts',
    'errors.ts defaults.ts logger.ts metrics.ts request.ts',
    'async bytes names.ts tracing',
    'update sqlite',
    'content',
    'history',
    'work log store',
    'segments health.ts keep-deleted.ts traced-services.ts writes-under-way.ts',
    'backends.ts',
    'drops.ts',
    'live',
    'documents',
    'mirror',
  ],
  server: [
    'caller.ts',
    'audit.ts',
    'call-hook.ts report.ts',
    'auth websocket',
    'hooks.ts',
    'options.ts',
    'context.ts',
    'rooms',
    'protocols http mount.ts',
    'y-sweet.ts',
    'server.ts',
  ],
}

/** What the order alone would allow, and the design does not. */
const APART = { 'server/rooms': ['server/websocket'], 'server/protocols': ['shared/log', 'shared/store'] }

export default defineConfig(
  { ignores: ['**/dist', 'data', 'test/release/recorded', 'test/content/released'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error', 'prefer-const': 'error' } },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { project: ['tsconfig.json', 'tsconfig.browser.json', 'demos/react-tiptap/tsconfig.json'] },
    },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['index.ts', '{shared,server,worker,integrations,cli}/**/*.ts'],
    plugins: { imports: importRules },
    rules: { 'imports/layers': ['error', { layers: LAYERS, apart: APART }], 'imports/no-circles': 'error' },
  },
  {
    files: ['index.ts', '{shared,server,worker,integrations}/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        ...['env', 'exit', 'on', 'once'].map((property) => ({
          object: 'process',
          property,
          message: 'Only cli/ may.',
        })),
      ],
    },
  },
  // Vitest reads a fixture's needs from the pattern of its first parameter, even an empty one.
  { files: ['test/**'], rules: { 'no-empty-pattern': ['error', { allowObjectPatternsAsParameters: true }] } },
)

import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'

/** Imports point one way: cli, then server and worker, then shared. */
function mayNotImport(folder, ...others) {
  const pattern = { regex: `^(\\.\\./)+(${others.join('|')})/`, message: `${folder}/ may not depend on that folder.` }
  return { files: [`${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } }
}

export default defineConfig(
  { ignores: ['**/dist', 'data', 'test/release/recorded'] },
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
  mayNotImport('shared', 'server', 'worker', 'integrations', 'cli'),
  mayNotImport('server', 'worker', 'integrations', 'cli'),
  mayNotImport('worker', 'server', 'integrations', 'cli'),
  mayNotImport('integrations', 'cli'),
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

import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync, writeFileSync } from 'node:fs'
import { build } from 'esbuild'
import { root } from './files.js'

const PAGES = ['demos/editor/editor', 'server/console/console']

process.chdir(root)
rmSync('dist', { recursive: true, force: true })
// Types are checked by `npm run lint`. Without that, a build takes a third of the time.
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck'], {
  stdio: 'inherit',
})
await build({
  entryPoints: PAGES.flatMap((page) => [`${page}.html`, `${page}.css`, `${page}.ts`]),
  entryNames: '[name]',
  outdir: 'dist/pages',
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
})
chmodSync('dist/cli/main.js', 0o755)
writeFileSync('dist/.built', '')

import { execFileSync } from 'node:child_process'
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { root } from './files.js'
import { install } from './install.js'

/** By the folder that they are built into. dist/demos is not published. */
const PAGES = {
  'dist/pages': ['demos/editor/editor', 'server/console/console'],
  'dist/demos/encrypted': ['demos/encrypted/encrypted'],
}

if (process.argv.length > 2) {
  console.log('Usage: npm run build\n\nCompiles yrelay and its pages into dist. It takes no arguments.')
  process.exit(['--help', '-h'].includes(process.argv[2]) ? 0 : 1)
}

process.chdir(root)
// npm runs this before it packs or links a clone, which may have nothing installed, or what an older commit needed.
const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
if (!Object.keys({ ...dependencies, ...devDependencies }).every((name) => existsSync(`node_modules/${name}`))) install()
const { build } = await import('esbuild')

rmSync('dist', { recursive: true, force: true })
// Types are checked by `npm run lint`. Without that, a build takes a third of the time.
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck'], {
  stdio: 'inherit',
})
for (const [outdir, pages] of Object.entries(PAGES)) {
  await build({
    entryPoints: pages.flatMap((page) => [`${page}.html`, `${page}.css`, `${page}.ts`]),
    entryNames: '[name]',
    outdir,
    loader: { '.html': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    logLevel: 'warning',
  })
}
await build({
  entryPoints: { 'auth-express': 'demos/auth-express/start.ts', encrypted: 'demos/encrypted/main.ts' },
  // Two folders deep, as their source is, so that they find the pages and the scripts.
  outdir: 'dist/demos',
  external: ['../../scripts/demo.js'],
  platform: 'node',
  packages: 'external',
  bundle: true,
  format: 'esm',
  logLevel: 'warning',
})
chmodSync('dist/cli/main.js', 0o755)
writeFileSync('dist/.built', '')

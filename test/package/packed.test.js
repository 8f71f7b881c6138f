import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeAll, expect } from 'vitest'
import { install, INSTALL_TIME, manifest, pack, run } from '../support/package.js'
import { temporaryFolder } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'
import { expectNpxToWork } from './main-job.js'

/** The oldest that yrelay takes, so that npm would add a second copy if yrelay asked for its own. */
const YJS_VERSION = manifest.peerDependencies.yjs.replace('^', '')

let app

beforeAll(async () => {
  const folder = temporaryFolder()
  const others = [`yjs@${YJS_VERSION}`, `@types/node@${manifest.devDependencies['@types/node']}`]
  app = await install(join(folder.path, 'app'), await pack(folder.path), '--save-exact', ...others)
  cpSync(`${ROOT}test/package/app`, app, { recursive: true })
  return folder.remove
}, INSTALL_TIME)

test('npx yrelay serves the demo page and relays edits', ({ cluster }) => expectNpxToWork(cluster, app))

test('every link and image in the README and the manual leads to a file of the package', () => {
  const root = join(app, 'node_modules/yrelay')
  const pages = ['README.md', ...readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name}`)]
  const targets = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) => {
      const links = readFileSync(join(root, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)
      return Array.from(links, ([, link]) => join(dirname(page), link))
    })
  expect(targets).toContain('docs/editor.png')
  expect(targets.filter((target) => !existsSync(join(root, target)))).toEqual([])
})

test('the suite in yrelay/testing runs under node:test', async () => {
  const report = await run(app, process.execPath, '--test-reporter=tap', 'store.js')
  expect(report).toMatch(/^# pass [1-9]\d*\n# fail 0$/m)
})

test('the types compile in a strict app that has only @types/node', async () => {
  // Yjs's own types mention the DOM.
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2023,dom', '--types', 'node']
  const tsc = `${ROOT}node_modules/typescript/bin/tsc`
  expect(await run(app, process.execPath, tsc, ...flags, '--skipDefaultLibCheck', 'types.mts')).toBe('')
})

test('an app that imports Yjs itself has one copy of it', async () => {
  const copies = readdirSync(app, { recursive: true }).filter((path) => path.endsWith('node_modules/yjs/package.json'))
  expect(copies).toEqual(['node_modules/yjs/package.json'])

  // Yjs complains on the console when it is loaded twice, as it would be from a bundle or as CommonJS.
  const program = `console.error = console.log
    await import('yjs')
    await import('yrelay')
    await import('./node_modules/yrelay/${manifest.imports['#work-thread']}')
    const { TASKS } = await import('./node_modules/yrelay/dist/shared/work/catalog.js')
    for (const { load } of Object.values(TASKS)) await load()`
  expect(await run(app, process.execPath, '--input-type=module', '--eval', program)).toBe('')
})

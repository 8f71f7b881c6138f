// Runs real editors in Chromium, as oracles for reading and writing content.
//
// A page in pages/ calls `expose` from pages/expose.js. The test carries the updates between the page and yrelay's own
// functions, so it sees each update that the editor sends. Add an editor's packages to the package.json here.
import { execSync } from 'node:child_process'
import { build } from 'esbuild'
import { readRoot, writeRoot } from '../../shared/content/operations.ts'
import { lastChange } from '../../scripts/files.js'
import { startBrowser } from '../support/browser.js'
import { ROOT } from '../support/yrelay.js'

const FOLDER = 'test/editors'
const PROSEMIRROR = ['model', 'state', 'transform', 'view'].map((part) => `prosemirror-${part}`)

function install() {
  if (lastChange(`${FOLDER}/package-lock.json`) <= lastChange(`${FOLDER}/node_modules/.package-lock.json`)) return
  execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error', { cwd: ROOT + FOLDER })
}

async function bundle(page) {
  install()
  const { outputFiles } = await build({
    entryPoints: [`${ROOT}${FOLDER}/pages/${page}.js`],
    bundle: true,
    write: false,
    loader: { '.css': 'empty' },
    // Two copies of these do not work together.
    alias: {
      yjs: `${ROOT}node_modules/yjs/dist/yjs.mjs`,
      ...Object.fromEntries(PROSEMIRROR.map((name) => [name, `${ROOT}${FOLDER}/node_modules/${name}/dist/index.js`])),
    },
  })
  return outputFiles[0].text
}

/** Gives `open(state?)`, which opens the editor of pages/{page}.js on a document, and `stop`. */
export async function startEditor(page, { root, editor }) {
  const stops = []
  const [script, openPage] = await Promise.all([bundle(page), startBrowser({ onStop: (stop) => stops.push(stop) })])
  return {
    async open(state) {
      const tab = await openPage('about:blank')
      await tab.addScriptTag({ content: script })
      await tab.evaluate((bytes) => globalThis.oracle.open(bytes), state && [...state])
      return new OpenEditor(tab, { root, editor })
    },
    stop: () => Promise.all(stops.map((stop) => stop())),
  }
}

class OpenEditor {
  constructor(page, target) {
    this.page = page
    this.target = target
  }

  /** Runs `action(editor, argument)` in the page, as the user's own edit. */
  act(action, argument) {
    return this.page.evaluate(`globalThis.oracle.act(${action}, ${JSON.stringify(argument)})`)
  }

  /** The editor's own JSON of what it shows. */
  async json() {
    return JSON.parse(await this.page.evaluate(() => globalThis.oracle.json()))
  }

  async state() {
    return Uint8Array.from(await this.page.evaluate(() => globalThis.oracle.state()))
  }

  /** How many updates the editor has sent since it was opened, acted on or written to. */
  repairs() {
    return this.page.evaluate(() => globalThis.oracle.repairs())
  }

  /** What yrelay reads. JSON comes parsed. */
  async read(format = 'json') {
    const { body } = readRoot(await this.state(), { ...this.target, format })
    return format === 'json' ? JSON.parse(body) : body
  }

  /** Has yrelay make a change, and gives its update to the open editor. Returns that update, if there is one. */
  async write(change, options) {
    const { update } = writeRoot(await this.state(), { ...this.target, change, ...options })
    if (update) await this.page.evaluate((bytes) => globalThis.oracle.apply(bytes), [...update])
    return update
  }

  put(format, body, options) {
    return this.write({ type: 'put', format, body: format === 'json' ? JSON.stringify(body) : body }, options)
  }

  edit(edits, options) {
    return this.write({ type: 'edits', body: JSON.stringify({ edits }) }, options)
  }
}

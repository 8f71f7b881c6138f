import { execFile } from 'node:child_process'
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

/** Runs an app's file, in which `body` has `yrelay`, `documents` and `backends`. */
async function runApp(folder, file, imports, body) {
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(ROOT, join(folder, 'node_modules/yrelay'))
  for (const name of ['yjs', '@hocuspocus'])
    symlinkSync(`${ROOT}node_modules/${name}`, join(folder, 'node_modules', name))
  const program = `(async () => {
    ${imports}
    const backends = { log: yrelay.sqliteLog({ file: 'log' }), store: yrelay.sqliteStore({ file: 'store' }) }
    const documents = yrelay.openDocuments(backends)
    ${body}
    console.log(JSON.stringify(await documents.getJson('room')))
    process.exit()
  })()`
  writeFileSync(join(folder, file), program)
  return promisify(execFile)(process.execPath, ['--no-warnings', file], { cwd: folder })
}

const EDIT = "(doc) => doc.getMap('map').set('list', Y.Array.from([1]))"

test.for([
  ['requires both', 'app.cjs', "const Y = require('yjs'), yrelay = require('yrelay')"],
  ['requires Yjs and imports yrelay', 'app.cjs', "const Y = require('yjs'), yrelay = await import('yrelay')"],
  ['requires yrelay and imports Yjs', 'app.cjs', "const Y = await import('yjs'), yrelay = require('yrelay')"],
])('edit takes the types of a CommonJS app that %s', async ([, file, imports], { folder }) => {
  const output = await runApp(folder, file, imports, `await documents.edit('room', ${EDIT})`)
  expect(output).toEqual({ stdout: '{"map":{"list":[1]}}\n', stderr: '' })
})

test('with a copy of Yjs that cannot be found, the error names the option that mends it', async ({ folder }) => {
  const imports = `const Y = (await import('node:module')).createRequire(import.meta.url)('yjs')
    const yrelay = await import('yrelay')`
  const body = `await documents.edit('room', ${EDIT}).catch((error) => console.log(error.message))
    await documents.edit('room', ${EDIT}, { yjs: Y })`
  const { stdout } = await runApp(folder, 'app.mjs', imports, body)
  expect(stdout).toMatch(/second copy of Yjs.*\{ yjs: Y \}\)\n\{"map":\{"list":\[1\]\}\}\n$/)
})

test("a CommonJS Hocuspocus server's documents hold its own types", async ({ folder }) => {
  const imports = "const Y = require('yjs'), yrelay = require('yrelay')"
  const body = `await documents.edit('room', ${EDIT})
    const { Hocuspocus } = require('@hocuspocus/server')
    const server = new Hocuspocus({ extensions: [require('yrelay/hocuspocus').createExtension(backends)] })
    const connection = await server.openDirectConnection('room')
    await connection.transact((doc) => {
      const list = doc.getMap('map').get('list')
      list.push([list instanceof Y.Array, new Y.Map([['a', 1]])])
    })
    await connection.disconnect()`
  const { stdout } = await runApp(folder, 'app.cjs', imports, body)
  expect(stdout).toBe('{"map":{"list":[1,true,{"a":1}]}}\n')
})

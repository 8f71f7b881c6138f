import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { apiOf, docPath, problemOf } from '../support/api.js'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'

const FAIL_IN_THREADS = `
  if (!require('node:worker_threads').isMainThread && require('node:fs').existsSync('fault'))
    throw new Error('too many open files')`

test('a thread that cannot start fails its job, and the server goes on', async ({ cluster }) => {
  const [preload, fault] = ['preload.cjs', 'fault'].map((name) => join(cluster.folder, name))
  writeFileSync(preload, FAIL_IN_THREADS)
  await cluster.seed('room', updateWith('hello'))
  const api = apiOf(await cluster.spawn('server', {}, { nodeFlags: ['--require', preload] }))

  writeFileSync(fault, '')
  expect(problemOf(await api.get(docPath('room'), { accept: 'application/json' }))).toBe('503 unavailable')
  rmSync(fault)
  expect(await api.json(docPath('room'))).toEqual({ text: 'hello' })
})

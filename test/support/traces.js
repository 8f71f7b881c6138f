import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { gunzipSync } from 'node:zlib'
import * as Y from 'yjs'
import { seeded } from './random.js'
import { ROOT } from './yrelay.js'

// Editing histories recorded by Joseph Gentle: https://github.com/josephg/editing-traces, CC BY 4.0.

export const TRACES = ['sveltecomponent', 'seph-blog1', 'friendsforever']

const FOLDER = resolve(ROOT, process.env.TRACES_DIR ?? '../shared/traces')
const WORDS = 'a room holds the edits of all who type in it and saves them soon after \n'.split(' ')

export const hasTraces = TRACES.every((name) => existsSync(join(FOLDER, `${name}.json.gz`)))
export const TRACES_NOTE = hasTraces
  ? "Joseph Gentle's editing traces"
  : 'a seeded synthetic typist, since TRACES_DIR holds no traces'

export function loadTrace(name) {
  return hasTraces
    ? JSON.parse(gunzipSync(readFileSync(join(FOLDER, `${name}.json.gz`))))
    : synthesize(TRACES.indexOf(name))
}

/** Someone who types words, takes some back, and now and then moves elsewhere. */
function synthesize(seed) {
  const random = seeded(seed + 1)
  const txns = []
  let text = ''
  let cursor = 0
  const patch = (position, deleted, inserted) => {
    txns.push({ patches: [[position, deleted, inserted]] })
    text = text.slice(0, position) + inserted + text.slice(position + deleted)
    cursor = position + inserted.length
  }
  while (txns.length < 20_000) {
    if (random.chance(0.3)) cursor = random.below(text.length + 1)
    for (const letter of `${random.pick(WORDS)} `) patch(cursor, 0, letter)
    if (random.chance(0.3)) for (let left = random.below(6); left > 0 && cursor > 0; left--) patch(cursor - 1, 1, '')
  }
  return { endContent: text, txns }
}

/**
 * Replays a trace in Yjs. Each step is one author's update, with `needs`: the clock of each author that it builds on.
 * Author 0 writes under `firstClient`, author 1 under the next ID.
 */
export function replay({ txns }, { firstClient = 1, root = 'text' } = {}) {
  const authors = []
  const steps = []
  const versions = []
  for (const { agent = 0, parents = [], patches } of txns) {
    const author = (authors[agent] ??= newAuthor(firstClient + agent))
    // How many of each author's steps this one has seen.
    const version = [0, 1].map((index) => Math.max(0, ...parents.map((parent) => versions[parent][index])))
    const other = 1 - agent
    while (author.seen < version[other]) Y.applyUpdate(author.doc, authors[other].updates[author.seen++])

    const needs = [...author.doc.store.clients.keys()].map((client) => [client, Y.getState(author.doc.store, client)])
    const update = edit(author.doc, root, patches)
    version[agent] = author.updates.push(update)
    versions.push(version)
    steps.push({ agent, update, needs })
  }
  return steps
}

function newAuthor(clientID) {
  return { doc: Object.assign(new Y.Doc(), { clientID }), updates: [], seen: 0 }
}

function edit(doc, root, patches) {
  let update = Uint8Array.of(0, 0)
  const keep = (made) => (update = made)
  const text = doc.getText(root)
  doc.on('update', keep)
  doc.transact(() => {
    for (const [position, deleted, inserted] of patches) {
      if (deleted > 0) text.delete(position, deleted)
      if (inserted) text.insert(position, inserted)
    }
  })
  doc.off('update', keep)
  return update
}

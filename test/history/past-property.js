import * as Y14 from '@y/y'
import { expect, vi } from 'vitest'
import * as Y from 'yjs'
import { docOf } from '../support/documents.js'
import { seeded } from '../support/random.js'
import { backendsOf, foldNow, ON } from './kept.js'
import { contentOf, formatChanges, isThere, Replica, rootsOf } from './replica.js'

const USERS = ['ada', 'bo', 'cy']
const FORMATS = { bold: [true, null], color: ['red', 'blue', null] }
const iso = (time) => new Date(time).toISOString()

/** Several users edit at once, go offline and undo. All that history then says must agree with a replica's record. */
export async function checkPast(cluster, seeds, { steps, samples }) {
  const [documents, backends] = [cluster.documents(ON), backendsOf(cluster)]
  // History is to the second, and the embedded log takes its times from this clock.
  vi.useFakeTimers({ toFake: ['Date'] })
  try {
    for (const seed of seeds) {
      const run = { documents, backends, room: `seed ${seed}`, random: seeded(seed), replica: new Replica() }
      await play(run, steps)
      for (let left = samples; left > 0; left--) await checkReading(run)
      for (let round = 0; round < samples; round++) await checkUndoing(run, round > 0)
    }
  } finally {
    vi.useRealTimers()
  }
}

function nextSecond() {
  vi.setSystemTime(Date.now() + 1000)
  return Date.now()
}

async function play({ documents, backends, room, random, replica }, steps) {
  const log = []
  let count = 0
  const people = USERS.map((user, index) => {
    const doc = Object.assign(new Y.Doc(), { clientID: 1000 * (1 + random.below(9)) + index })
    const person = { user, doc, undo: new Y.UndoManager(rootsOf(doc), { captureTimeout: 0 }), unsent: [], heard: 0 }
    doc.on('update', (update, origin) => origin === 'server' || person.unsent.push(update))
    return person
  })
  async function send({ user }, update) {
    replica.add(update, user, nextSecond())
    log.push(update)
    await documents.apply(room, update, { user })
  }
  function hear(person) {
    while (person.heard < log.length) Y.applyUpdate(person.doc, log[person.heard++], 'server')
  }

  while (replica.steps.length < steps) {
    const person = random.pick(people)
    if (!person.isOffline && random.chance(0.6)) hear(person)
    if (random.chance(0.15)) person.undo[random.chance(0.7) ? 'undo' : 'redo']()
    else person.doc.transact(() => [0, 1].forEach(() => edit(person.doc, random, () => count++)))

    if (person.isOffline && random.chance(0.4)) {
      // It repeats everyone's deletes, and reports those that it made by itself on hearing of others' edits.
      if (random.chance(0.5)) hear(person)
      Object.assign(person, { isOffline: false, unsent: [] })
      await send(person, Y.encodeStateAsUpdate(person.doc))
    } else if (!person.isOffline) {
      for (const update of person.unsent.splice(0)) await send(person, update)
      person.isOffline = random.chance(0.15)
    }
    if (log.length > 0 && random.chance(0.15)) {
      await documents.flush(room)
      if (random.chance(0.5)) await foldNow(backends, room)
    }
  }
}

/** Each letter and value is new, so that one cannot pass for another. */
function edit(doc, random, next) {
  const [text, xml, array, map] = rootsOf(doc)
  const word = () => Array.from({ length: 1 + random.below(5) }, () => String.fromCharCode(0x4e00 + next())).join('')
  const range = ({ length }) => {
    const index = random.below(length)
    return [index, Math.min(1 + random.below(4), length - index)]
  }
  const format = (name = random.pick(Object.keys(FORMATS))) => ({ [name]: random.pick(FORMATS[name]) })
  const write = (type) =>
    random.pick([
      () => type.insert(random.below(type.length + 1), word()),
      () => type.insert(random.below(type.length + 1), word(), format()),
      () => type.delete(...range(type)),
      () => type.format(...range(type), format()),
    ])()
  const addParagraph = () => {
    const paragraph = new Y.XmlElement('paragraph')
    paragraph.insert(0, [new Y.XmlText(word())])
    xml.insert(random.below(xml.length + 1), [paragraph])
  }
  const writeInParagraph = () => {
    const inner = random.pick(xml.toArray())?.firstChild
    return inner ? write(inner) : addParagraph()
  }
  random.pick([
    () => write(text),
    () => write(text),
    () => write(text),
    writeInParagraph,
    writeInParagraph,
    () => (random.chance(0.6) ? addParagraph() : xml.length > 0 && xml.delete(random.below(xml.length), 1)),
    () =>
      random.chance(0.6)
        ? array.insert(random.below(array.length + 1), [next(), next()])
        : array.delete(...range(array)),
    () => (random.chance(0.8) ? map.set(random.pick(['a', 'b']), next()) : map.delete(random.pick(['a', 'b']))),
  ])()
}

const lettersOf = ({ runs }) => runs.flatMap((run) => Array.from(run.text, (text) => ({ ...run, text })))

async function checkReading({ documents, room, random, replica }) {
  const { steps } = replica
  const [from, to] = [random.below(steps.length), random.below(steps.length)].sort((a, b) => a - b)
  const stretch = { from: iso(steps[from].time + 1), to: iso(steps[to].time + 1) }
  const what = `${room}, steps ${from} to ${to}`
  const creditOf = (step) => ({ user: steps[step].user, time: iso(steps[step].time) })
  const lastStepOf = (unit) => (isThere(unit, to) ? unit.inserted : unit.deleted)
  const changeOf = (unit) => (!isThere(unit, to) ? 'deleted' : isThere(unit, from) ? 'kept' : 'inserted')
  const unitsOf = (root) => replica.sequence(root).filter((unit) => isThere(unit, from) || isThere(unit, to))
  expect(contentOf(docOf(await documents.get(room, { at: iso(steps[to].time) }))), what).toEqual(steps[to].content)

  for (const root of ['text', 'xml']) {
    const brief = ({ text, change, user, formats = {} }) => ({ text, change, user, formats })
    const expected = unitsOf(root).map((unit) => ({
      text: unit.value,
      change: changeOf(unit),
      user: steps[lastStepOf(unit)].user,
      formats: unit.formats[isThere(unit, to) ? to : from],
    }))
    const letters = lettersOf(await documents.diff(room, root, stretch))
    // Each side by itself, since a replaced word is shown whole, wherever in it the new text stands.
    for (const other of ['inserted', 'deleted']) {
      const isOnSide = ({ change }) => change !== other
      expect(letters.filter(isOnSide).map(brief), `${what}, ${root}`).toEqual(expected.filter(isOnSide))
    }
    const kept = letters.filter(({ change }) => change === 'kept')
    for (const [index, unit] of unitsOf(root)
      .filter((unit) => changeOf(unit) === 'kept')
      .entries()) {
      const formatted = Object.keys(FORMATS).flatMap((name) => {
        const [before = null, after = null] = [from, to].map((step) => unit.formats[step][name])
        return before === after ? [] : { name, before, after, ...creditOf(formatChanges(unit, name, to)[0]) }
      })
      const given = kept[index].formatted?.toSorted((a, b) => a.name.localeCompare(b.name))
      expect(given ?? [], `${what}, formats of ${unit.id}`).toEqual(formatted)
    }
    expect(lettersOf(await documents.blame(room, root, { at: stretch.to })).map(brief), `${what}, blame`).toEqual(
      expected.filter(({ change }) => change !== 'deleted').map((letter) => ({ ...letter, change: 'kept' })),
    )
  }

  let index = 0
  const items = unitsOf('array').flatMap((unit) => {
    const [path, change] = [`/${isThere(unit, to) ? index++ : index}`, changeOf(unit)]
    const side = change === 'deleted' ? 'before' : 'after'
    return change === 'kept' ? [] : { path, [side]: unit.value, ...creditOf(lastStepOf(unit)) }
  })
  expect((await documents.diff(room, 'array', stretch)).entries, `${what}, array`).toEqual(items)

  const keys = replica.keys().flatMap(([key, writes]) => {
    const [old, now] = [from, to].map((step) => writes.find((unit) => isThere(unit, step)))
    if (old?.value === now?.value) return []
    const last = now ?? writes.findLast(({ inserted }) => inserted <= to)
    return { path: `/${key}`, before: old?.value, after: now?.value, ...creditOf(lastStepOf(last)) }
  })
  const byPath = (a, b) => a.path.localeCompare(b.path)
  const { entries } = await documents.diff(room, 'map', stretch)
  expect(entries.sort(byPath), `${what}, map`).toEqual(keys.sort(byPath))

  const { inserts, deletes } = Y14.decodeContentMap(await documents.attributions(room, stretch))
  for (const unit of ['text', 'xml', 'array'].flatMap(unitsOf)) {
    const attributesIn = (map) => {
      const [{ attrs }] = map.slice(...unit.id.split(' ').map(Number), 1)
      return attrs && attrs.map(({ name, val }) => `${name} ${val}`).join()
    }
    const given = (kind, step) => `${kind} ${steps[step].user},${kind}At ${steps[step].time}`
    expect([attributesIn(inserts), attributesIn(deletes)], `${what}, attributions of ${unit.id}`).toEqual([
      changeOf(unit) === 'inserted' ? given('insert', unit.inserted) : null,
      changeOf(unit) === 'deleted' ? given('delete', unit.deleted) : null,
    ])
  }
}

/** Each change is undone again, so later ones work on a document that is full of copies. */
async function checkUndoing({ documents, room, random, replica }, hasCopies) {
  const { steps } = replica
  const present = async () => contentOf(docOf(await documents.get(room)))
  const [from, to] = [random.below(steps.length), random.below(steps.length)].sort((a, b) => a - b)
  const author = random.pick([...USERS, undefined])
  const stretch = author && random.chance(0.5) ? {} : { from: iso(steps[from].time), to: iso(steps[to].time) }
  const isSelected = (step) =>
    step < Infinity && (!author || steps[step].user === author) && (!stretch.from || (from <= step && step <= to))
  const what = `${room}, ${author}, steps ${stretch.from ? `${from} to ${to}` : 'all'}`
  const letters = ({ text, xml }) => [...text, ...xml.flat()]

  const started = iso(nextSecond())
  const isRestore = random.chance(0.3)
  if (isRestore) {
    await documents.restore(room, iso(steps[to].time), { user: 'admin' })
    expect(await present(), `${room}, restore to ${to}`).toEqual(steps[to].content)
  } else {
    await documents.rollback(room, { user: author, ...stretch, by: 'admin' })
    const [content, expected] = [await present(), without(replica, isSelected)]
    // Two things that were never there together have an order only as long as neither has been copied.
    const ordered = (list) => (hasCopies ? list.toSorted() : list)
    const plain = (line) => ordered(line.map(([letter]) => letter)).join('')
    const brief = ({ text, xml, array, map }) => ({
      text: plain(text),
      xml: ordered(xml.map(plain)),
      array: ordered(array),
      map,
    })
    expect(brief(content), what).toEqual(brief(expected))
    for (const [index, [letter, formats]] of letters(expected).entries()) {
      const given = hasCopies ? letters(content).filter(([other]) => other === letter) : [letters(content)[index]]
      for (const [name, value] of Object.entries(formats))
        expect(
          given.map(([, own]) => own[name]),
          `${what}, ${name} of ${letter}`,
        ).toContain(value)
    }
    nextSecond()
    await documents.rollback(room, { user: author, ...stretch, by: 'admin' })
    expect(await present(), `${what}, again`).toEqual(content)
  }

  for (const root of ['text', 'xml']) {
    const units = replica.sequence(root)
    for (const { text, user } of lettersOf(await documents.blame(room, root))) {
      // A user's undo writes the same letter again.
      const writers = units.filter(({ value }) => value === text).map(({ inserted }) => steps[inserted].user)
      if (text !== '\n') expect(writers, `${what}, blame of ${text}`).toContain(user)
    }
  }
  nextSecond()
  await documents.rollback(room, { from: started, by: 'admin' })
  expect(await present(), `${what}, ${isRestore ? 'restore' : 'rollback'} undone`).toEqual(steps.at(-1).content)
}

/** The content without the selected steps. A letter has only the formats that the record can vouch for. */
function without(replica, isSelected) {
  const last = replica.steps.length - 1
  const firstSelected = replica.steps.findIndex((_, step) => isSelected(step))
  const isBack = ({ deleted }) => deleted === Infinity || isSelected(deleted)
  const isWanted = (unit) => unit.value !== undefined && !isSelected(unit.inserted) && isBack(unit)
  function letterOf(unit) {
    const known = Object.keys(FORMATS).flatMap((name) => {
      const step = formatChanges(unit, name, last).find((step) => !isSelected(step))
      const isKnown = step !== undefined || (unit.inserted < firstSelected && unit.inserted < unit.deleted)
      return isKnown ? [[name, unit.formats[step ?? unit.inserted][name]]] : []
    })
    return [unit.value, Object.fromEntries(known)]
  }
  const paragraphs = replica.sequence('xml').flatMap((unit) => {
    if (!unit.inner || !isBack(unit)) return []
    // What was typed or formatted in it after it was deleted went with it, unseen, and comes back with it.
    const inner = unit.inner.filter((it) =>
      isWanted({ ...it, deleted: it.deleted < unit.deleted ? it.deleted : Infinity }),
    )
    return isWanted(unit) || inner.length > 0
      ? [inner.map((it) => (it.deleted < unit.deleted || unit.deleted === Infinity ? letterOf(it) : [it.value, {}]))]
      : []
  })
  const entries = replica.keys().flatMap(([key, writes]) => {
    for (const [index, write] of [...writes.entries()].reverse()) {
      const isOverwritten = writes.slice(index + 1).some(({ inserted }) => inserted <= write.deleted)
      if (!isBack(write) && !isOverwritten) break
      if (write.value !== undefined && !isSelected(write.inserted)) return [[key, write.value]]
    }
    return []
  })
  return {
    text: replica.sequence('text').filter(isWanted).map(letterOf),
    xml: paragraphs,
    array: replica.sequence('array').flatMap((unit) => (isWanted(unit) ? unit.value : [])),
    map: Object.fromEntries(entries),
  }
}

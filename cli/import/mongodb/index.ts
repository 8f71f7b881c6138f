import type { MetaEntry } from '../../../shared/documents/meta.ts'
import { decodeOnce } from '../../../shared/names.ts'
import { openScratch } from '../scratch.ts'
import { unreadable, type Part, type SourceDocument } from '../source.ts'
import { readUpdate } from '../updates.ts'
import { readExport } from './export.ts'
import { readDatabase } from './live.ts'

const SCHEMA = `
  CREATE TABLE updates (name TEXT, clock INTEGER, part INTEGER, value BLOB);
  CREATE INDEX updates_by_name ON updates (name, clock, part);
  CREATE TABLE meta (name TEXT, entry TEXT);
  CREATE INDEX meta_by_name ON meta (name);
  CREATE TABLE places (name TEXT, collection TEXT, PRIMARY KEY (name, collection)) WITHOUT ROWID;
  BEGIN`

interface Place {
  name: string
  count: number
  collections: string
}

interface Row {
  clock: number
  /** 0 unless the update is split. */
  part: number
  value: Uint8Array | null
}

/** `place` is a database's URL or an export. A document's records may lie anywhere, so they are first sorted on disk. */
export async function* source(place: string): AsyncGenerator<SourceDocument> {
  const scratch = openScratch(SCHEMA)
  try {
    const addUpdate = scratch.prepare('INSERT INTO updates VALUES (?, ?, ?, ?)')
    const addMeta = scratch.prepare('INSERT INTO meta VALUES (?, ?)')
    const addPlace = scratch.prepare('INSERT OR IGNORE INTO places VALUES (?, ?)')
    for await (const record of /^mongodb(\+srv)?:\/\//.test(place) ? readDatabase(place) : readExport(place)) {
      if ('problem' in record) {
        yield unreadable(record.label, record.problem)
        continue
      }
      addPlace.run(record.docName, record.collection ?? '')
      if ('key' in record) addMeta.run(record.docName, JSON.stringify({ key: record.key, value: record.value }))
      else addUpdate.run(record.docName, record.clock, record.part ?? 0, record.value)
    }

    const names = scratch.prepare(
      "SELECT name, count(*) AS count, group_concat(collection, ' and ') AS collections FROM places GROUP BY name ORDER BY name",
    )
    const rowsOf = scratch.prepare('SELECT clock, part, value FROM updates WHERE name = ? ORDER BY clock, part')
    const metaOf = scratch.prepare('SELECT entry FROM meta WHERE name = ?')
    for (const { name, count, collections } of names.iterate() as Iterable<Place>) {
      if (count > 1) {
        yield unreadable(name, new Error(`it is in ${collections}. End the URL with # and one collection's name`))
        continue
      }
      const parts = partsOf(rowsOf.all(name) as Row[])
      // y-websocket's server names a document by the path of its URL, still encoded.
      yield {
        label: name,
        room: () => decodeOnce(Buffer.from(name).toString('latin1')),
        parts: () => Promise.resolve(parts),
        meta: (metaOf.all(name) as { entry: string }[]).map(({ entry }) => JSON.parse(entry) as MetaEntry),
      }
    }
  } finally {
    scratch.close()
  }
}

function partsOf(rows: Row[]): Part[] {
  const updates: Row[][] = []
  for (const row of rows) {
    const last = updates.at(-1)
    if (last?.[0]?.clock === row.clock && last[0].part > 0) last.push(row)
    else updates.push([row])
  }
  return updates.map((pieces) => ({
    label: `clock ${pieces[0]!.clock}`,
    bytes: pieces.reduce((sum, { value }) => sum + (value?.length ?? 0), 0),
    read: () => readUpdate(joined(pieces)),
  }))
}

function joined(pieces: Row[]): Uint8Array {
  const gap = pieces.findIndex(({ part }, index) => part > 0 && part !== index + 1)
  if (gap >= 0) throw new Error(pieces[gap]!.part > gap ? `part ${gap + 1} is missing` : `part ${gap} is there twice`)
  return Buffer.concat(pieces.flatMap(({ value }) => value ?? []))
}

// The baseline for folding and reading: does one piece of work with a plain Y.Doc, and prints what that cost.
import { readFileSync } from 'node:fs'
import * as Y from 'yjs'
import { peakOf, resetPeak, residentOf } from './processes.js'

/** Each returns its output. */
const WORK = {
  fold: (doc) => Y.encodeStateAsUpdate(doc),
  json(doc) {
    // The roots of the three documents. Yjs's own JSON of XML is a string of tags.
    for (const name of doc.share.keys()) doc.get(name, { shapes: Y.Map, default: Y.XmlFragment }[name] ?? Y.Text)
    return Buffer.from(JSON.stringify(doc.toJSON()))
  },
}

const [work, file] = process.argv.slice(2)
resetPeak(process)
const [resident, cpuBefore] = [residentOf(process), process.cpuUsage()]
const doc = new Y.Doc()
Y.applyUpdate(doc, readFileSync(file))
const output = WORK[work](doc)
const { user, system } = process.cpuUsage(cpuBefore)
console.log(JSON.stringify({ cpu: (user + system) / 1000, memory: peakOf(process) - resident, output: output.length }))

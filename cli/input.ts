import { readFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'
import { Mistake } from './mistake.ts'

/** Reads a file, or standard input for `-`. What `parse` throws is reported with the file's name. */
export async function readInput<T>(file: string, parse: (bytes: Uint8Array) => T | Promise<T>): Promise<T> {
  if (file === '-' && process.stdin.isTTY) throw new Mistake('Name a file, or pipe one in.')
  try {
    return await parse(await (file === '-' ? buffer(process.stdin) : readFile(file)))
  } catch (cause) {
    throw new Mistake(`${file === '-' ? 'Standard input' : file} cannot be used`, { cause })
  }
}

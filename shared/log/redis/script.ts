import { createHash } from 'node:crypto'

export interface Code {
  source: string
  sha: string
  /** It takes the keys and the arguments of several calls, and gives a reply for each. */
  isRepeatable: boolean
}

export interface Script {
  /** The keys of its shard that it takes. A script about one room takes that room's stream before them. */
  keys: string[]
  /** It takes the room's lock as its last key. */
  usesLock?: boolean
  code: Code
  forCluster: Code
}

export function script(keys: string[], source: string, isRepeatable = false): Script {
  const codeOf = (source: string): Code => ({
    source,
    sha: createHash('sha1').update(source).digest('hex'),
    isRepeatable,
  })
  return { keys, code: codeOf(source), forCluster: codeOf(source.replaceAll("'PUBLISH'", "'SPUBLISH'")) }
}

/** A script that is called often, and does no harm if it runs twice. `names` are those of one call's keys and arguments. */
export function repeatable(names: { keys: string[]; args: string[]; helpers: string }, body: string): Script {
  const share = (table: string, { length }: string[]): string[] =>
    Array.from({ length }, (_, index) => `${table}[call * ${length} + ${index + 1}]`)
  const source = `${names.helpers}
  local function once(${[...names.keys, ...names.args].join(', ')}) ${body}
  end
  local replies = {}
  for call = 0, #KEYS / ${names.keys.length} - 1 do
    replies[call + 1] = once(${[...share('KEYS', names.keys), ...share('ARGV', names.args)].join(', ')})
  end
  return replies`
  const shardKeys = names.keys.filter((key) => key !== 'stream')
  return script(shardKeys, source, true)
}

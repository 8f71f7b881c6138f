import { createHash } from 'node:crypto'
import { constants, mkdir, open, readdir, rename, writeFile, type FileHandle } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { Batcher } from '../../shared/async/batcher.ts'
import { Mistake } from '../mistake.ts'
import { fileFor, FORMAT, INDEX, MANIFEST, PLAIN_VERSION, VERSION, type Entry, type Manifest } from './format.ts'

/** A backup is not encrypted, so only its owner may read it. */
const [FOLDER_MODE, FILE_MODE] = [0o700, 0o600]

export class BackupWriter {
  readonly #folder: string
  readonly #index: FileHandle
  readonly #indexHash = createHash('sha256')
  readonly #startedAt = new Date().toISOString()
  readonly #subfolders = new Set<string>()
  readonly #lines = new Batcher<string>(async (lines) => {
    await this.#index.appendFile(lines.join(''))
    this.#indexHash.update(lines.join(''))
  })

  #version = PLAIN_VERSION

  private constructor(folder: string, index: FileHandle) {
    this.#folder = folder
    this.#index = index
  }

  static async start(folder: string): Promise<BackupWriter> {
    try {
      await mkdir(folder, { recursive: true, mode: FOLDER_MODE })
      if ((await readdir(folder)).length > 0) throw new Error('it is not empty')
      const writer = new BackupWriter(folder, await open(join(folder, INDEX), 'ax', FILE_MODE))
      await writer.#writeManifest({ complete: false })
      return writer
    } catch (cause) {
      throw new Mistake(`${folder} cannot take a backup`, { cause })
    }
  }

  /** Gives the file's path in the backup. */
  async addUpdate(update: Uint8Array): Promise<string> {
    const file = fileFor(update)
    const path = join(this.#folder, file)
    await mkdir(dirname(path), { recursive: true, mode: FOLDER_MODE })
    this.#subfolders.add(dirname(path)).add(dirname(dirname(path)))
    // Documents with the same content share a file, which a second writer must not truncate.
    const handle = await open(path, constants.O_WRONLY | constants.O_CREAT, FILE_MODE)
    try {
      await handle.writeFile(update)
      await handle.sync()
    } finally {
      await handle.close()
    }
    return file
  }

  async addEntry(entry: Entry): Promise<void> {
    if (!entry.deleted && entry.history && this.#version !== VERSION) {
      this.#version = VERSION
      // At once, so that an older release does not restore an interrupted backup without its history either.
      await this.#writeManifest({ complete: false })
    }
    await this.#lines.add(`${JSON.stringify(entry)}\n`)
  }

  async finish(complete: boolean): Promise<void> {
    await this.#index.sync()
    await this.#index.close()
    for (const folder of this.#subfolders) await syncFolder(folder)
    await this.#writeManifest({ complete, indexSha256: this.#indexHash.digest('hex') })
  }

  async #writeManifest(state: Pick<Manifest, 'complete' | 'indexSha256'>): Promise<void> {
    const manifest: Manifest = { format: FORMAT, version: this.#version, startedAt: this.#startedAt, ...state }
    const path = join(this.#folder, MANIFEST)
    await writeFile(`${path}.new`, `${JSON.stringify(manifest, null, 2)}\n`, { mode: FILE_MODE, flush: true })
    await rename(`${path}.new`, path)
    await syncFolder(this.#folder)
  }
}

/** A new file's name is on disk only once its folder is. Windows neither needs nor allows this. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(folder)
  await handle.sync().finally(() => handle.close())
}

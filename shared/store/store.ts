/** Write-once blobs by key. Keys are ASCII. A missing key is `undefined`; every other failure throws. */
export interface Store {
  get(key: string): Promise<Uint8Array | undefined>

  /** Stores all of the value or none of it. Returns false, and changes nothing, if the key exists. */
  put(key: string, value: Uint8Array): Promise<boolean>

  /** One page of the keys that start with `prefix`, in byte order. It shows every put that has finished. */
  list(prefix: string, options: ListOptions): Promise<KeyPage>

  /** Deleting a missing key is no error. */
  delete(key: string): Promise<void>

  /**
   * Sentences about settings of the store's server that expose or keep documents against the operator's intent.
   * @internal Published, it would become a duty of every store that is typed `Required<Store>`.
   */
  risks?(): Promise<string[]>

  close?(): Promise<void>
}

export interface ListOptions {
  /** Only keys that sort after this one, which need not exist. */
  after?: string
  /** From 1 to 1,000. A page may be shorter. */
  limit: number
}

export interface KeyPage {
  keys: string[]
  /** Whether to ask again, after the last of `keys`. Never true for an empty page. */
  more: boolean
}

const PAGE_SIZE = 1000

export async function listAll(store: Store, prefix: string): Promise<string[]> {
  const keys: string[] = []
  for (;;) {
    const page = await store.list(prefix, { after: keys.at(-1), limit: PAGE_SIZE })
    keys.push(...page.keys)
    if (!page.more) return keys
  }
}

/** Throws unless the store answers. */
export async function probe(store: Store): Promise<void> {
  await store.list('checks/', { limit: 1 })
}

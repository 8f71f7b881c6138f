// The declarations of 73f6f73, written by ../record.js. Do not edit.
import type { IncomingMessage } from 'node:http'
import type { Server as HttpServer } from 'node:http'
import type { Doc } from 'yjs'
import type { Extension } from '@hocuspocus/server'
import type { ReactNode } from 'react'
import type { ReactElement } from 'react'
import type { HocuspocusProvider } from '@hocuspocus/provider'
export type Access = (typeof ACCESS_LEVELS)[number]
declare const ACCESS_LEVELS: readonly ['read-only', 'rw', 'admin']
export interface ServerOptions extends BackendOptions, ServerHooks {
  port?: number
  host?: string
  server?: HttpServer
  path?: string
  auth?: AuthOptions
  allowedOrigins?: readonly string[]
  demo?: boolean
  cacheBytes?: number
  maxMessageBytes?: number
  maxUpdatesPerSecond?: number
}
export interface BackendOptions {
  log: Log
  store: Store
  storageKeys?: readonly string[]
  saveDelay?: number
  maxDocumentBytes?: number
  versionKeep?: number
  logger?: Logger
}
export interface Log {
  append(room: string, payload: Uint8Array): Promise<Position>
  read(room: string, after?: Position): Promise<Page>
  markSaved(room: string, position: Position): Promise<boolean>
  dropBefore(room: string, position: Position): Promise<void>
  rooms(query: RoomQuery): Promise<string[]>
  subscribe(room: string, listener: (notice: Notice) => void): Subscription
  broadcast(room: string, message: Uint8Array): Promise<void>
  due(schedule: Schedule): Promise<string[]>
  hurry(room: string): Promise<void>
  claim(room: string, schedule: Schedule): Promise<Claim | undefined>
  renew(claim: Claim, schedule: Schedule): Promise<boolean>
  release(claim: Claim, schedule: Schedule, outcome: Outcome): Promise<void>
  sideLog(name: string): Log
  backlog(): Promise<Backlog>
  ping(): Promise<void>
  risks(): Promise<string[]>
  close(): Promise<void>
}
export type Position = string
export interface Page {
  previous: Position | undefined
  entries: LogEntry[]
  saved: Position | undefined
  more: boolean
}
export interface LogEntry {
  position: Position
  payload: Uint8Array
}
export interface RoomQuery {
  prefix: string
  after: string
  limit: number
}
export type Notice =
  | {
      type: 'entry'
      previous: Position | undefined
      position: Position
      payload: Uint8Array | undefined
    }
  | {
      type: 'saved'
      position: Position
    }
  | {
      type: 'broadcast'
      message: Uint8Array
    }
  | {
      type: 'interrupted'
    }
export interface Subscription {
  confirm(): Promise<void>
  close(): void
}
export interface Schedule {
  saveDelay: number
  keepSavedFor: number
  lease: number
}
export interface Claim {
  room: string
  token: string
  failures: number
}
export type Outcome =
  | {
      type: 'revisit'
    }
  | {
      type: 'finished'
    }
  | {
      type: 'failed'
      retryIn: number
    }
export interface Backlog {
  rooms: number
  oldestAge: number
}
export interface Store {
  get(key: string): Promise<Uint8Array | undefined>
  put(key: string, value: Uint8Array): Promise<boolean>
  list(prefix: string, options: ListOptions): Promise<KeyPage>
  delete(key: string): Promise<void>
  close?(): Promise<void>
}
export interface ListOptions {
  after?: string
  limit: number
}
export interface KeyPage {
  keys: string[]
  more: boolean
}
export interface Logger {
  debug: Write
  info: Write
  warn: Write
  error: Write
}
type Write = (fields: object, message: string) => void
export interface ServerHooks {
  authorize?: (event: AuthorizeEvent) => Answer<Grant | undefined | null | false>
  initialContent?: (event: { room: string; user: string }) => Answer<Content | undefined | null>
  beforeUpdate?: (event: { room: string; user: string; update: Uint8Array }) => Answer<boolean | void>
  onStateless?: (event: StatelessEvent) => Answer<void>
}
export interface AuthorizeEvent {
  room: string
  token: string | undefined
  request: IncomingMessage
}
type Answer<T> = T | Promise<T>
export interface Grant {
  user: string
  access: Access
}
export type Content = Uint8Array | Record<string, unknown>
export interface StatelessEvent {
  room: string
  user: string
  access: Access
  payload: string
  reply: (payload: string) => void
  broadcast: (payload: string) => void
}
export interface AuthOptions {
  publicKey?: string
  secret?: string
  jwksUrl?: string
  issuer?: string
  audience?: string
  permissionCallback?: string
  recheckInterval?: number
  disabled?: boolean
}
export declare function createServer(options: ServerOptions): Promise<Server>
export interface Server {
  readonly port: number
  close(): Promise<void>
}
export declare function openDocuments(options: DocumentsOptions): Documents
export interface DocumentsOptions extends BackendOptions {
  cacheBytes?: number
}
export declare class Documents {
  #private
  list(query?: ListQuery): Promise<DocumentPage>
  get(
    room: string,
    {
      since,
    }?: {
      since?: Uint8Array
    },
  ): Promise<Uint8Array | undefined>
  getJson(room: string): Promise<Record<string, unknown> | undefined>
  stateVector(room: string): Promise<Uint8Array | undefined>
  authors(room: string): Promise<Record<string, string> | undefined>
  create(
    room: string,
    content: Content,
    options?: Authorship & {
      revive?: boolean
    },
  ): Promise<boolean>
  apply(room: string, update: Uint8Array, options?: Authorship): Promise<void>
  edit<T>(room: string, change: (doc: Doc) => T | Promise<T>, options?: Authorship): Promise<T>
  delete(room: string): Promise<void>
  flush(room: string): Promise<void>
  events(room: string, { after, signal }?: FollowOptions): AsyncGenerator<DocumentEvent, void>
  presence(room: string): Promise<Present[]>
  recheck(room: string): Promise<void>
  sendMessage(room: string, payload: string): Promise<void>
  getMeta(room: string, key: string): Promise<unknown>
  setMeta(room: string, key: string, value: unknown): Promise<void>
  deleteMeta(room: string, key: string): Promise<void>
  listVersions(room: string): Promise<Version[]>
  createVersion(
    room: string,
    {
      name,
    }?: {
      name?: string
    },
  ): Promise<Version>
  getVersion(room: string, id: string): Promise<Uint8Array | undefined>
  getVersionJson(room: string, id: string): Promise<Record<string, unknown> | undefined>
  restoreVersion(room: string, id: string, options?: Authorship): Promise<void>
  close(): Promise<void>
}
export interface ListQuery {
  prefix?: string
  cursor?: string | null
  limit?: number
}
export interface DocumentPage {
  docs: {
    name: string
  }[]
  cursor: string | null
}
export interface Authorship {
  user?: string
}
export interface FollowOptions {
  after?: string
  signal?: AbortSignal
}
export interface DocumentEvent {
  id: string
  update: Uint8Array
}
export interface Present {
  clientId: number
  state: unknown
}
export interface Version {
  id: string
  name: string | null
  createdAt: string
  authors: string[]
  automatic: boolean
}
export declare class YrelayError extends Error {
  readonly name = 'YrelayError'
  readonly code: ErrorCode
  constructor(code: ErrorCode, message: string, options?: ErrorOptions)
}
export type ErrorCode = keyof typeof ERROR_CODES
declare const ERROR_CODES: {
  readonly 'invalid-name': {
    readonly status: 400
    readonly closeCode: 4400
  }
  readonly 'invalid-message': {
    readonly status: 400
    readonly closeCode: 4400
  }
  readonly 'invalid-request': {
    readonly status: 400
    readonly closeCode: 4400
  }
  readonly unauthorized: {
    readonly status: 401
    readonly closeCode: 4401
  }
  readonly 'token-expired': {
    readonly status: 401
    readonly closeCode: 4501
  }
  readonly forbidden: {
    readonly status: 403
    readonly closeCode: 4403
  }
  readonly 'not-found': {
    readonly status: 404
    readonly closeCode: 4404
  }
  readonly exists: {
    readonly status: 409
    readonly closeCode: 4409
  }
  readonly deleted: {
    readonly status: 410
    readonly closeCode: 4410
  }
  readonly 'unsupported-type': {
    readonly status: 415
    readonly closeCode: 4415
  }
  readonly 'too-large': {
    readonly status: 413
    readonly closeCode: 4413
  }
  readonly 'invalid-setting': {
    readonly status: 500
    readonly closeCode: 1011
  }
  readonly unavailable: {
    readonly status: 503
    readonly closeCode: 1013
  }
  readonly 'unreadable-data': {
    readonly status: 503
    readonly closeCode: 1013
  }
  readonly 'shutting-down': {
    readonly status: 503
    readonly closeCode: 1012
  }
}
export declare function redisLog({ prefix, logger, ...address }: RedisLogOptions): Log
export interface RedisLogOptions extends RedisAddress {
  prefix?: string
  logger?: Logger
}
export interface RedisAddress {
  url: string | readonly string[]
  cluster?: boolean
  sentinelName?: string
}
export declare function sqliteLog({ file }: { file: string }): Log
export declare function postgresStore({ url, logger }: PostgresStoreOptions): Required<Store>
export interface PostgresStoreOptions {
  url: string
  logger?: Logger
}
export declare function s3Store(options?: S3StoreOptions): Required<Store>
export interface S3StoreOptions {
  endpoint?: string
  bucket?: string
  region?: string
  prefix?: string
  credentials?: {
    accessKeyId: string
    secretAccessKey: string
  }
}
export declare function sqliteStore({ file }: { file: string }): Required<Store>
export declare function createWorker(options: WorkerOptions): Worker
export interface WorkerOptions extends BackendOptions, AfterSaveOptions {
  keepSavedFor?: number
  lease?: number
}
export interface AfterSaveOptions {
  webhook?: {
    url: string
    secret?: string
  }
  updateCallback?: string
  versionInterval?: number
  onSave?: (event: { room: string }) => void | Promise<void>
}
export interface Worker {
  close(): Promise<void>
}
export declare function createExtension(options: ExtensionOptions): Extension
export type ExtensionOptions = Pick<
  ServerOptions,
  'log' | 'store' | 'storageKeys' | 'saveDelay' | 'cacheBytes' | 'maxDocumentBytes' | 'logger'
>
export declare function YjsProvider({ url, token, children }: YjsProviderProps): ReactElement
export interface YjsProviderProps {
  url: string
  token?: Token
  children?: ReactNode
}
export type Token = string | (() => string | Promise<string>)
export declare function useYjsDocument(room: string, { initialContent }?: YjsDocumentOptions): YjsDocument
export interface YjsDocumentOptions {
  initialContent?: InitialContent
}
export type InitialContent = Record<string, unknown> | Uint8Array
export interface YjsDocument extends DocumentState {
  connect: () => void
  disconnect: () => void
}
export interface DocumentState {
  doc: Doc | undefined
  provider: HocuspocusProvider | undefined
  status: 'connecting' | 'connected' | 'disconnected'
  synced: boolean
  hasUnsavedChanges: boolean
  readOnly: boolean
  error: Error | undefined
}
export declare function useYjsPresence<State extends object = Record<string, unknown>>(room: string): YjsPresence<State>
export interface YjsPresence<State = Record<string, unknown>> {
  people: YjsPerson<State>[]
  setState: (fields: Partial<State>) => void
  ref: (element: Element | null) => void
}
export type YjsPerson<State = Record<string, unknown>> = Person<State>
export interface Person<State> {
  clientId: number
  isSelf: boolean
  activity: Activity
  state: Partial<State>
}
export type Activity = (typeof ACTIVITIES)[number]
export declare const ACTIVITIES: readonly ['editing', 'viewing', 'away']
export declare function testStore(test: Test, open: () => Store | Promise<Store>): void
type Test = (name: string, run: () => Promise<void>) => unknown

'use client'

export { YjsProvider, type YjsProviderProps } from './context.ts'
export { useYjsDocument, type YjsDocument, type YjsDocumentOptions } from './use-document.ts'
export { useYjsPresence, type YjsPerson, type YjsPresence } from './use-presence.ts'

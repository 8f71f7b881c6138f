// Runs the published store suite, as the author of a store would.
import { test } from 'node:test'
import { sqliteStore } from 'yrelay'
import { testStore } from 'yrelay/testing'

testStore(test, () => sqliteStore({ file: 'suite.sqlite' }))

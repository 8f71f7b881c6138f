import { testHistoriesOn } from './traces.js'

testHistoriesOn('Postgres')

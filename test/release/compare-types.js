import ts from 'typescript'

const { ObjectFlags, SignatureKind, SymbolFlags, TypeFlags } = ts

/** Who makes a value: a program gives it to yrelay (`IN`), or yrelay gives it to the program (`OUT`). */
const [IN, OUT] = ['in', 'out']
const reverse = (flow) => (flow === IN ? OUT : IN)

/** Exported types whose values programs write. The others describe results. */
const WRITTEN_BY_PROGRAMS = /(Options|Props|^Store|^Access)$/
/** Programs only pass these on from yrelay's own functions, so they may gain members. */
const MADE_BY_YRELAY = ['Log']

/**
 * Finds the changes to an export that would stop a program from type-checking.
 * Assignability alone would miss a removed option and a method's narrowed parameter, and would refuse a new error code.
 * So this walks yrelay's own types member by member, and asks the compiler about all that they are made of.
 */
export class TypeComparison {
  #checker
  #isOurs
  #underWay = []

  constructor({ checker, isOurs }) {
    this.#checker = checker
    this.#isOurs = isOurs
  }

  /** Takes the symbols of one export, as it was released and as it is today. */
  breaks(released, today) {
    const { name } = released
    const lacks = (meaning) => released.flags & meaning && !(today?.flags & meaning)
    if (lacks(SymbolFlags.Value) || lacks(SymbolFlags.Type)) return [`${name} is gone`]
    const isValue = released.flags & SymbolFlags.Value
    const [was, is] = [released, today].map((symbol) =>
      isValue ? this.#checker.getTypeOfSymbol(symbol) : this.#checker.getDeclaredTypeOfSymbol(symbol),
    )
    return this.#compare(was, is, !isValue && WRITTEN_BY_PROGRAMS.test(name) ? IN : OUT, name)
  }

  #compare(was, is, flow, path) {
    if (was === is || this.#underWay.some((pair) => pair.was === was && pair.is === is && pair.flow === flow)) return []
    this.#underWay.push({ was, is, flow })
    const breaks = this.#compareByKind(was, is, flow, path)
    this.#underWay.pop()
    return breaks
  }

  #compareByKind(was, is, flow, path) {
    if (flow === OUT && was.flags & TypeFlags.Void) return []
    if (flow === IN && MADE_BY_YRELAY.includes(was.symbol?.name) && is.symbol?.name === was.symbol.name) return []
    if (was.isUnion() || is.isUnion()) return this.#compareUnions(was, is, flow, path)
    if (was.isTypeParameter() && is.isTypeParameter()) {
      const bounds = [was, is].map((type) => type.getConstraint() ?? this.#checker.getUnknownType())
      return this.#compare(...bounds, IN, path)
    }
    if (this.#hasOwnMembers(was) && this.#hasOwnMembers(is)) return this.#compareMembers(was, is, flow, path)
    const areLists = this.#checker.isArrayType(was) && this.#checker.isArrayType(is)
    const [given, taken] = flow === IN ? [was, is] : [is, was]
    if ((was.target && was.target === is.target) || (areLists && taken.symbol.name === 'ReadonlyArray')) {
      const [before, after] = [was, is].map((type) => this.#checker.getTypeArguments(type))
      const count = was.target.typeParameters?.length ?? 0
      return before.slice(0, count).flatMap((argument, index) => this.#compare(argument, after[index], flow, path))
    }
    return this.#checker.isTypeAssignableTo(given, taken) ? [] : [this.#changed(was, is, path)]
  }

  #hasOwnMembers(type) {
    if (type.isIntersection()) return type.types.every((part) => this.#hasOwnMembers(part))
    if (!(type.flags & TypeFlags.Object)) return false
    return Boolean(type.objectFlags & ObjectFlags.Mapped) || Boolean(type.symbol?.declarations?.some(this.#isOurs))
  }

  #compareUnions(was, is, flow, path) {
    const [before, after] = [was, is].map((type) => (type.isUnion() ? type.types : [type]))
    const [oldTags, newTags] = [before, after].map((types) => types.flatMap((type) => this.#tagOf(type) ?? []))
    // A result may have new cases, such as error codes, but a program may name each of the old ones.
    const isNewCase = (type) => oldTags.length > 0 && this.#tagOf(type) && !oldTags.includes(this.#tagOf(type))
    const gone = flow === OUT ? oldTags.filter((tag) => !newTags.includes(tag)) : []
    const [given, taken] = flow === IN ? [before, after] : [after.filter((type) => !isNewCase(type)), before]
    const breaks = given.flatMap((type) => {
      const attempts = taken.map((other) => this.#compare(...(flow === IN ? [type, other] : [other, type]), flow, path))
      if (attempts.some((attempt) => attempt.length === 0)) return []
      // The attempt that got into the members says best what is wrong.
      return attempts.find(([first]) => !first.startsWith(`${path} was `)) ?? [this.#changed(was, is, path)]
    })
    return [...new Set(breaks), ...gone.map((tag) => `${path} is never '${tag}'`)]
  }

  #tagOf(type) {
    const field = type.getProperty('type')
    const tag = field ? this.#checker.getTypeOfSymbol(field) : type
    return tag.isStringLiteral() ? tag.value : undefined
  }

  #compareMembers(was, is, flow, path) {
    const typeOf = (symbol) => this.#checker.getTypeOfSymbol(symbol)
    const isOptional = (symbol) => symbol.flags & SymbolFlags.Optional
    const members = was.getProperties().filter(({ name }) => !name.startsWith('#') && name !== 'prototype')
    const breaks = members.flatMap((member) => {
      const [now, at] = [is.getProperty(member.name), `${path}.${member.name}`]
      return now ? this.#compare(typeOf(member), typeOf(now), flow, at) : [`${at} is gone`]
    })
    if (flow === IN) {
      const demanded = is.getProperties().filter((member) => !isOptional(member) && !was.getProperty(member.name))
      breaks.push(...demanded.map(({ name }) => `${path}.${name} is new and required`))
    }
    const [oldValues, newValues] = [was.getStringIndexType(), is.getStringIndexType()]
    if (oldValues)
      breaks.push(
        ...(newValues ? this.#compare(oldValues, newValues, flow, `${path}[]`) : [this.#changed(was, is, path)]),
      )
    for (const kind of [SignatureKind.Call, SignatureKind.Construct]) {
      for (const signature of this.#checker.getSignaturesOfType(was, kind)) {
        const overloads = this.#checker.getSignaturesOfType(is, kind)
        const attempts = overloads.map((overload) => this.#compareSignatures(signature, overload, flow, path))
        if (!attempts.some((attempt) => attempt.length === 0))
          breaks.push(...(attempts[0] ?? [`${path} cannot be called`]))
      }
    }
    return breaks
  }

  #compareSignatures(was, is, flow, path) {
    const breaks = was.parameters.flatMap(({ name }, index) => {
      const at = `${path}(${name.startsWith('__') ? 'options' : name})`
      if (index >= is.parameters.length) return [`${at} is gone`]
      return this.#compare(
        ...[was, is].map(({ parameters }) => this.#checker.getTypeOfSymbol(parameters[index])),
        reverse(flow),
        at,
      )
    })
    if (flow === OUT && is.minArgumentCount > was.minArgumentCount) breaks.push(`${path} needs more arguments`)
    return [...breaks, ...this.#compare(was.getReturnType(), is.getReturnType(), flow, `${path}()`)]
  }

  #changed(was, is, path) {
    const [before, after] = [was, is].map((type) =>
      this.#checker.typeToString(type, undefined, ts.TypeFormatFlags.InTypeAlias),
    )
    return `${path} was ${before}, and is ${after}`
  }
}

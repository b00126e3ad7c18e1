import { z } from "zod";
import { param } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import { range } from "./range.js";

const start_from = param(z.int().default(50), "The first number to try.");

/** A for loop, over items that are known beforehand. */
export class FindPrimeNumberInRange extends Processor.with({
  description: "Example: finds the prime numbers in a range.",
  version: 1,
  parameters: { start_from, stop_at: param(z.int().default(100), "The search ends below this number.") },
}) {
  declare item: number;
  primeNumFound: number[] = [];

  override start(): void {
    this.primeNumFound = [];
  }

  override getItems(): Iterable<number> {
    const { start_from, stop_at } = this.params;
    if (start_from >= stop_at) this.log.error(`${this.name}: start_from must be below stop_at.`);
    return range(start_from, stop_at);
  }

  override process(): void {
    if (isPrime(this.item)) this.primeNumFound.push(this.item);
  }

  override formatProgressMessage(): string {
    return `Trying ${this.item}, with ${this.primeNumFound.length} primes so far`;
  }

  override finish(): void {
    this.log.info(summary(this.name, this.primeNumFound));
  }
}

/** A while loop, which keeps its own item. */
export class FindNPrimeNumber extends Processor.with({
  description: "Example: finds a given number of prime numbers.",
  version: 1,
  parameters: { prime_num_to_find: param(z.int().default(100), "How many to find."), start_from },
}) {
  declare item: number;
  primeNumFound: number[] = [];

  override start(): void {
    this.primeNumFound = [];
    this.item = Math.max(2, this.params.start_from);
    this.itemCount = Math.max(0, this.params.prime_num_to_find);
  }

  override whileCondition(): boolean {
    return this.primeNumFound.length < this.params.prime_num_to_find;
  }

  override process(): void {
    while (!isPrime(this.item)) this.item++;
    this.primeNumFound.push(this.item++);
  }

  override finish(): void {
    this.log.info(summary(this.name, this.primeNumFound));
  }
}

function isPrime(number: number): boolean {
  for (let divisor = 2; divisor * divisor <= number; divisor++) {
    if (number % divisor === 0) return false;
  }
  return number >= 2;
}

function summary(name: string, primes: readonly number[]): string {
  return `${name} found ${primes.length} prime numbers${primes.length > 0 ? `, from ${primes[0]} to ${primes.at(-1)}` : ""}.`;
}

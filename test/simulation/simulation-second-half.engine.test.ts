import { testHalfOfSeries } from "./series.js";

testHalfOfSeries(1);

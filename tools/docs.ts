// Rewrites the generated tables in docs/.
import { DOC_TABLES, withTable } from "./manual/tables";

for (const [page, marker, table] of DOC_TABLES) {
  await Bun.write(page, withTable(await Bun.file(page).text(), marker, table));
}

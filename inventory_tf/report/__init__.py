"""What a run leaves behind: the item table, the summary, the HTML report and the workbook."""

function test_text()
    % An option that is not ASCII names the same text as a file in UTF-8 holds.
    bytes = uint8([230, 172, 160, 230, 184, 172]);
    table = [tempname(), '.csv'];
    file = fopen(table, 'w');
    fwrite(file, [uint8(sprintf('id,b,c\nw,2,3\nx,')), bytes, uint8(sprintf(',6\ny,6,9\nz,8,12\n'))]);
    fclose(file);
    remove = onCleanup(@() delete(table));
    warning('off', 'specopt:doubtful', 'local');
    options = {'layout', 'wide', 'center', 'none', 'scale', 'none', 'weight', 0.1};
    [~, ~, ~, unmarked] = specopt_complete(table, options{:});
    [~, ~, ~, marked] = specopt_complete(table, options{:}, 'missing', native2unicode(bytes, 'UTF-8'));
    assert(~isempty(strfind([unmarked.warnings{:}], 'missing')) && isempty(marked.warnings));
end

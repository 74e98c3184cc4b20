function test_text()
    % An option that is not ASCII names the same text as a file in UTF-8 holds.
    bytes = uint8([230, 172, 160, 230, 184, 172]);
    table = [tempname(), '.csv'];
    file = fopen(table, 'w');
    fwrite(file, [uint8(sprintf('a,b,c\n1,2,3\n2,')), bytes, uint8(sprintf(',6\n3,6,9\n4,8,12\n'))]);
    fclose(file);
    remove = onCleanup(@() delete(table));
    [~, ~, ~, info] = specopt_complete(table, 'layout', 'wide', 'missing', native2unicode(bytes, 'UTF-8'), ...
                                       'center', 'none', 'scale', 'none', 'weight', 1e-3);
    assert(numel(info.col_ids) == 3 && abs(info.predict(2, 2) - 4) < 0.1);
end

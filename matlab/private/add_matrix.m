function request = add_matrix(request, name, matrix, is_complex)
    % ADD_MATRIX  REQUEST with a full or sparse matrix.
    %   NAME_shape holds the rows, the columns, and whether the doubles in NAME are pairs.
    request.([name, '_shape']) = int64([size(matrix), is_complex]);
    if issparse(matrix)
        [rows, cols, matrix] = find(matrix);
        request.rows = int64(rows);
        request.cols = int64(cols);
    end
    request.(name) = to_doubles(matrix, is_complex);
end

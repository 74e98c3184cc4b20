function matrix = from_doubles(values, rows, is_complex)
    % FROM_DOUBLES  The library's doubles as a matrix of so many ROWS. They are pairs if it IS_COMPLEX.
    if is_complex
        values = complex(values(1:2:end), values(2:2:end));
    end
    matrix = reshape(values, rows, numel(values) / rows);
end

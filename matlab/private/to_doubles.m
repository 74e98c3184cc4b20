function values = to_doubles(values, is_complex)
    % TO_DOUBLES  An array as the library takes it: full, and in (real, imaginary) pairs if it IS_COMPLEX.
    values = full(double(values(:)));
    if is_complex
        values = [real(values), imag(values)]';
    end
end

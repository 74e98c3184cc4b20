function name = solver_name(solver)
    % SOLVER_NAME  The library's name for a solver's handle. It is empty for one of the user's own.
    handles = {'IA_ICG', 'DA_ICG', 'ECG', 'AG', 'AIPP', 'UPFAG', 'NC_FISTA', ...
               'ACG', 'AC_ACG', 'ADAP_FISTA', 'APD', 'AdapAPG'};
    name = '';
    if isa(solver, 'function_handle') && any(strcmp(func2str(solver), handles))
        name = lower(strrep(strrep(func2str(solver), 'AdapAPG', 'adap_apg'), '_', '-'));
    end
end
